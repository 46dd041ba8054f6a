"""The bytes of containers, for the few things that PyAV neither tells nor sets."""
