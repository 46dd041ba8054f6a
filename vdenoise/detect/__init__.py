"""What footage holds, from cuts to hot pixels: one rule for each, which every layer uses."""
