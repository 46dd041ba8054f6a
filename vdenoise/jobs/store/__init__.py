"""The job folder: its manifest, segments and checkpoints."""
