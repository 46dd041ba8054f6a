"""Long jobs: segments that outlast a crash, and that other processes and machines can share.

Begin at `run.py`. `docs/scaling.md` explains how they work.
"""
