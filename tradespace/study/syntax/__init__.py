"""The syntax of a study file: its YAML, sections, expressions and JSON Schema."""
