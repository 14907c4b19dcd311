"""Write and read results on disk. docs/results.md describes the format."""
