"""Finding motion between frames, and undoing it."""
