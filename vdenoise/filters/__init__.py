"""The one filter protocol, the choice of filter, and the wrappers around it."""
