"""Parsers for users' numbers, units, dates, tables and orbit files, independent of any model."""
