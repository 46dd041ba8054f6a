"""Split a video into segments, and into stretches of them for workers."""
