"""What the wrappers learn from a stream, by the names under which a checkpoint stores it."""

STATE_CLASSES: dict[str, type] = {}
