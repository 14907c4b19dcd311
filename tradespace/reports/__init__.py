"""Text reports of results: summaries, single cases, and cautionary notes."""
