"""Demux and decode a video file."""
