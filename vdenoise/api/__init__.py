"""The public functions. Each checks its arguments, and joins a source, a filter and a sink."""
