"""Padded planes, their tiles, and the threads and queues that work is shared over."""
