"""The formats of a report: CSV, JSON, a PNG plot and an HTML page."""
