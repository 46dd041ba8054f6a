"""`python -m vdenoise`."""

from vdenoise.cli import main

main()
