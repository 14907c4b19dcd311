"""The `summarize` reduction: statistics that are bit-identical in any order of merging."""
