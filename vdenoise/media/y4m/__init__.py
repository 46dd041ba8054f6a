"""Y4M files and pipes, which need no codec library."""
