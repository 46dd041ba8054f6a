"""Scores against a clean reference, and the checks that the two videos belong together."""
