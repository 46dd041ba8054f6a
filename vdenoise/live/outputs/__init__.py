"""Where a live run's frames and figures go: recordings, a virtual camera, reports."""
