"""Tables, from text, workbooks and Python objects."""
