"""Denoise a camera in real time. `api/live.py` joins the parts.

A frame goes from `capture/` through `filter.py` to `outputs/`. `speed.py` trades quality for speed
under load, `monitor.py` feeds the statistics and the reports, and `preview/` serves the web page.
"""
