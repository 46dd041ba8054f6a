"""Long jobs: segments that outlast a crash, and that other processes and machines can share.

`docs/scaling.md` explains how they work.
"""
