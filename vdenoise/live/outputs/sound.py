"""Encode a camera's sound as one unbroken track that keeps to the pictures' clock.

Sound is always decoded and encoded again. Few containers hold a camera's G.711, and only samples
can be stretched to follow a clock that drifts, or be padded through an outage.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import cast

import av
import numpy as np
from av.audio import AudioStream
from av.codec.context import Flags
from av.container import OutputContainer

from vdenoise.frame import Plane
from vdenoise.live.outputs.muxer import AUDIO, CodedPacket

RATE = 48_000  # at a camera's own 8 kHz, an AAC packet would last 128 ms

TakeSound = Callable[[Fraction], Iterable[tuple[float, av.AudioFrame]]]
"""Gives the samples that begin before a time, each once, with their own times."""

_BITS_PER_CHANNEL = 64_000
_OPTIONS = {"aac": {"aac_coder": "fast"}, "libopus": {}}
# These are in samples.
_MOST_ERROR = RATE * 45 // 1000  # a greater one is cut or filled at once
_LEAST_ERROR = RATE * 5 // 1000  # a greater one is stretched away
# The encoder and RTP hold about this much back, and some servers align the tracks by their arrival.
_LEAD = 2 * 1024
_PATIENCE = 2 * RATE  # sound that trails the pictures by more is taken to be missing
_LONGEST_SILENCE = 60 * RATE  # a longer gap is left in the timestamps, which costs no encoding
_MOST_STRETCH = 0.02


class SoundEncoder:
    """Adds a track to `output`, in mono or stereo. Its encoder must be open before `encode`."""

    def __init__(self, output: OutputContainer, codec: str, channels: int) -> None:
        self._layout = "mono" if channels == 1 else "stereo"
        self.stream = cast(AudioStream, output.add_stream(codec, RATE, _OPTIONS[codec]))
        self._encoder = encoder = self.stream.codec_context
        encoder.layout, encoder.time_base = self._layout, Fraction(1, RATE)
        encoder.flags |= Flags.global_header
        encoder.bit_rate = _BITS_PER_CHANNEL * encoder.channels
        self._shape: tuple[object, ...] = ()
        self._waiting: Plane = np.zeros((encoder.channels, 0), np.float32)
        self._position = 0  # of the first sample that is waiting

    def encode(self, take_sound: TakeSound, time: Fraction) -> list[CodedPacket]:
        """The packets to send with the picture that has this time."""
        end = round(time * RATE) + _LEAD
        self._take(take_sound, end)
        self._pad(end - _PATIENCE)
        return self._encode(end)

    def finish(self, take_sound: TakeSound, time: Fraction) -> list[CodedPacket]:
        end = round(time * RATE)
        self._take(take_sound, end)
        self._pad(end)
        packets = self._encode(end)
        return packets + [CodedPacket.of(AUDIO, each) for each in self._encoder.encode(None)]

    @property
    def _end(self) -> int:
        return self._position + int(self._waiting.shape[1])

    def _take(self, take_sound: TakeSound, until: int) -> None:
        for time, samples in take_sound(Fraction(until, RATE)):
            self._place(round(time * RATE), self._resample(samples))

    def _resample(self, samples: av.AudioFrame) -> Plane:
        if (shape := (samples.format.name, samples.layout.name, samples.rate)) != self._shape:
            self._shape, self._resampler = shape, av.AudioResampler("fltp", self._layout, RATE)
        samples.pts = None
        parts = (each.to_ndarray() for each in self._resampler.resample(samples))
        return np.hstack([self._waiting[:, :0], *parts])

    def _place(self, position: int, samples: Plane) -> None:
        error, count = position - self._end, samples.shape[1]
        if error > _MOST_ERROR:
            self._pad(position)
        elif error < -_MOST_ERROR:
            samples = samples[:, -error:]
        elif abs(error) > _LEAST_ERROR and count:
            stretch = np.clip(error / _MOST_ERROR, -1, 1) * _MOST_STRETCH
            places = np.linspace(0, count - 1, round(count * (1 + stretch)))
            samples = np.array([np.interp(places, np.arange(count), each) for each in samples])
        self._waiting = np.hstack([self._waiting, samples], dtype=np.float32)

    def _pad(self, position: int) -> None:
        if (missing := position - self._end) > _LONGEST_SILENCE:
            self._position, self._waiting = position, self._waiting[:, :0]
        elif missing > 0:
            self._waiting = np.pad(self._waiting, [(0, 0), (0, missing)])

    def _encode(self, until: int) -> list[CodedPacket]:
        packets, size = [], self._encoder.frame_size
        while self._position + size <= min(until, self._end):
            samples, self._waiting = self._waiting[:, :size].copy(), self._waiting[:, size:]
            block = av.AudioFrame.from_ndarray(samples, "fltp", self._layout)
            block.rate, block.pts, block.time_base = RATE, self._position, Fraction(1, RATE)
            self._position += size
            packets += self._encoder.encode(block)
        return [CodedPacket.of(AUDIO, each) for each in packets]
