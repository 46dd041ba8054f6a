"""A live run's outputs, fed by hand on a made-up clock."""

import os
import time
from collections import deque
from fractions import Fraction
from pathlib import Path

from tools.cameras import film
from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.live.outputs.choice import OutputSettings, choose_outputs
from vdenoise.live.status import LiveStats
from vdenoise.settings import Encoding

FILM = film((128, 72), 12, sigma=0)


class Outputs:
    """It is also their camera. `sounds` takes pairs of a time and samples."""

    def __init__(self, *names, size=(128, 72), channels=0, rotate=None, keep=None, **encoding):
        self.info, self.channels = pictures.standard_info(size, Fraction(10)), channels
        self.sounds, self.warnings, self.notices = deque(), [], []
        self.stats, encoding = LiveStats(self.warnings.append), Encoding(threads=1, **encoding)
        names = list(map(str, names))
        settings = OutputSettings(names, encoding, bool(channels), rotate, keep, False, False)
        self._fanout = fanout = choose_outputs(settings, Path(os.devnull).stat(), self.stats)
        fanout.open(self, self.warnings.append, self.notices.append)
        self.tend = fanout.tend

    def write(self, seconds, film=FILM):
        for number, moment in enumerate(seconds):
            planes = pictures.to_planes(film[number % len(film)])
            ticks = Fraction(round(1000 * moment), 1000)
            self._fanout.write(Frame(planes, pictures.FORMAT, ticks, Fraction(1, 10)))

    def finish(self):
        self._fanout.finish()
        self._fanout.close()

    def arrival(self, frame):
        return time.perf_counter()

    def take_sound(self, until):
        while self.sounds and self.sounds[0][0] < until:
            yield self.sounds.popleft()
