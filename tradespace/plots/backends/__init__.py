"""Backends that draw a picture: Matplotlib for image files, and Plotly for HTML."""
