"""The page that shows a live run, and steers it."""
