"""Scene cuts, repeated frames and letterboxes: one rule for each, which every layer uses."""
