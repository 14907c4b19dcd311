"""What draws a picture: Matplotlib for paper, and Plotly for a page."""
