"""Video files through PyAV. Nothing outside this package imports `av`."""
