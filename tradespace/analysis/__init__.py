"""Questions about a finished result: its best cells, rankings, launch periods and windows."""
