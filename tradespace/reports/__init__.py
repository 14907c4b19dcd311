"""Results as text: summaries, single cases and notes."""
