"""`vdenoise preview`: a local page that denoises the frames of a file as they are looked at."""
