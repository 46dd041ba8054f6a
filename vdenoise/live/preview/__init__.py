"""The web page that shows a live run and sets its strength."""
