"""`tradespace view`: a result in the browser, read a slice at a time."""
