"""Frame-by-frame reports, for files and cameras.

`reporting.py` attaches a report to a file's run, and `live.py` to a camera's. `recorder.py` fills a
table from `scores/` and `estimate/`, and `writers/` turns the table into files.
"""
