"""From a camera's address to a source of frames, across reconnections."""
