"""Spread work over the cores. The processes are forked, so they share the footage."""

import zlib
from multiprocessing import get_context

import cv2
import numpy as np


def forked_map(work, items, chunk=1):
    """`work` of each item, in order. Only the items and the results are pickled."""
    global _work
    _work = work
    cv2.setNumThreads(1)
    with get_context("fork").Pool() as pool:
        return pool.map(_call, items, chunk)


def _call(item):
    return _work(item)


def in_parallel(work, name, count):
    """`work(rng)`, `count` times, seeded by `name`."""
    seeds = [(zlib.crc32(name.encode()), index) for index in range(count)]
    return forked_map(lambda seed: work(np.random.default_rng(seed)), seeds, 4)
