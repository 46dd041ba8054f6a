"""Encode and mux a video file, with whatever else its input had."""
