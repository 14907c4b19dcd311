"""Searches the dates of a tour that has deep-space manoeuvres. This search is not exact.

A manoeuvre couples a leg to its neighbours, so label setting does not apply. `families` finds
starting points by beam search, `burn_search` optimises their dates and burns together by SQP, and
`climbing` moves the best onto the study's grid.
"""
