"""The viewer of `tradespace view`, which shows a result in the browser, a slice at a time."""
