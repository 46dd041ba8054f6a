"""Where a live run's frames go: recordings, restreams and a virtual camera."""
