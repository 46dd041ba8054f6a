"""The published methods, one a file. `stream.MethodFilter` runs them; `core` is shared."""
