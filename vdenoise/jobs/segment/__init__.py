"""Read, denoise and encode one segment after another."""
