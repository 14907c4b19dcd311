"""Where a body is at a date, and its constants."""
