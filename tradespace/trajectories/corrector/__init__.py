"""The differential corrector, which joins two attracting bodies by one integrated coast.

`newton` shoots from two `anchors` to a point between them, starting from the `seeds` of patched
conics. `transfers` does that for each plane at each end, and keeps the cheapest.
"""
