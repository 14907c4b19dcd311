"""Results as text and tables: summaries, single cases and launch periods."""
