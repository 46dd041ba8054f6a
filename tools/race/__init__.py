"""Race the presets, untuned, against the installed peers, each tuned on every clip.

Prints the tables of README.md and docs/performance.md. Timings need an idle machine.
"""
