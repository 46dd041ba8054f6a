"""Where a live run's frames go: a recording and a virtual camera."""
