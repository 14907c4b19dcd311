"""Exports one cell of a result as files for other tools: CCSDS messages, tables and studies."""
