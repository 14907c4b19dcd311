"""The differential corrector, which joins two bodies by an integrated coast."""
