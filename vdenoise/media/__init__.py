"""Sources and sinks: video files, Y4M, OpenCV captures and arrays."""
