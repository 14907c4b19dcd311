"""Parsers for single numbers, units and dates, as users write them."""
