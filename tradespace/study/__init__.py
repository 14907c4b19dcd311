"""From what a user wrote to a checked `Study`. Every mistake is found here, before any work."""
