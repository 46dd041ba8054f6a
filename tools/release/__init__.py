"""Check a wheel before a release, and record what the release does."""
