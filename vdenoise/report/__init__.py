"""Frame-by-frame quality: the measures, their record, and its writers."""
