"""The package's version number."""

__version__ = "0.5.0"
