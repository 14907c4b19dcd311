"""People's numbers, units, dates, tables and orbit files as plain values. It knows no model."""
