"""Coarse-to-fine search for the motion between two frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from vdenoise.compute.planes import PaddedPlane
from vdenoise.kernels import search
from vdenoise.kernels.cells import CELL
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.lanes import WIDE

SMALLEST = 24  # no coarser scale is searched once the shorter side is below this
FINE = 2  # the scales that are refined against an average, if there is one


@dataclass(frozen=True)
class Search:
    """How hard to search, and what to believe. Errors are in units of the noise variance.

    Attributes:
        passes: Sub-pixel refinements at full size; coarser scales get one.
        lead, ratio: A rival vector wins if its error is below `ratio` times the old less `lead`.
        good: An error up to this is left alone: only chance would fit better.
        poor: An error above this starts an exhaustive search, `radius` samples each way.
        stiffness, reach: The springs between neighbouring nodes, which weaken once stretched
            beyond the root of `reach`, in samples.
        rest, rest_reach: The same for the spring that holds a still scene still.
        rounds: Of relaxation, in each pass.
        measured_from: The finest scale that is refined at all. Finer ones keep its vectors.
        rivals_from: The finest scale at which rival vectors are tried; 0 is full size.
        agreement: Corners whose vectors differ by less than this many samples are warped as one.
        roughness: Warp with four taps, not eight: at 1 where corners differ, and at 2 everywhere.
    """

    passes: int = 1
    lead: float = 0.2
    ratio: float = 0.9
    good: float = 0.5
    poor: float = 2.0
    radius: int = 2
    stiffness: float = 1.4
    reach: float = 0.03
    rest: float = 0.05
    rest_reach: float = 0.005
    rounds: int = 12
    measured_from: int = 0
    rivals_from: int = 0
    agreement: float = 0.15
    roughness: int = 0


class Target(NamedTuple):
    """A plane to search, and the variance that noise gives a difference from it at each scale."""

    plane: PaddedPlane
    noise: Sequence[float]

    @property
    def half(self) -> "Target":
        return Target(self.plane.half, self.noise[1:] or [self.noise[0] / 4])


def node_grid(plane: PaddedPlane) -> tuple[int, int]:
    """The rows and columns of a flow for this plane."""
    return -(-plane.height // CELL) + 1, -(-plane.width // CELL) + 1


def find_flow(
    now: PaddedPlane,
    other: PaddedPlane,
    noise: Sequence[float],
    how: Search,
    average: Target | None = None,
) -> Floats:
    """For each node of `now`, where its content lies in `other`.

    `noise` is the variance that noise gives their difference, at each scale from the finest on.

    An `average` is `other` with less noise. It is used only at the fine scales. If it chose the
    coarse vectors too, they would feed back through it, and a small disturbance would never fade.
    """
    return _descend(now, Target(other, noise), average, how, 0)


def find_flow_back(
    now: PaddedPlane, other: PaddedPlane, noise: Sequence[float], how: Search, flow: Floats
) -> Floats:
    """`find_flow`, where the `flow` from `other` to `now` is known, and so needs only refining."""
    return _refine(now, Target(other, noise), partial(search.reverse, flow), how, how.passes)


def _descend(
    now: PaddedPlane, other: Target, average: Target | None, how: Search, scale: int
) -> Floats:
    if min(now.height, now.width) < SMALLEST:
        parent, radius = np.zeros((2, 1, 1), np.float32), 2 * how.radius
    else:
        coarser = average.half if average and scale + 1 < FINE else None
        parent = _descend(now.half, other.half, coarser, how, scale + 1)
        radius = how.radius if scale >= how.rivals_from else 0
    plane, noise = other if scale else average or other
    rivals = how.lead, how.ratio, how.good, how.poor, radius

    def choose(flow: Floats, top: int, bottom: int) -> None:
        search.choose(now.data, plane.data, parent, flow, noise[0], rivals, top, bottom)

    passes = 0 if scale < how.measured_from else 1 if scale else how.passes
    return _refine(now, average or other, choose, how, passes)


def _refine(
    now: PaddedPlane,
    other: Target,
    guess: Callable[[Floats, int, int], None],
    how: Search,
    passes: int,
) -> Floats:
    """The flow whose rows `guess(flow, top, bottom)` writes, after some sub-pixel refinements."""
    rows, columns = node_grid(now)
    flow, padded = np.empty((2, rows, columns), np.float32), -(-columns // WIDE) * WIDE
    evidence = np.empty((search.EVIDENCE, rows, padded), np.float32)
    work = np.empty((2, 2, rows, padded + 2), np.float32)
    evidence[..., columns:] = work[..., columns:] = 0
    springs = how.stiffness, how.reach, how.rest, how.rest_reach

    def measure(top: int, bottom: int) -> None:
        search.measure(now.data, other.plane.data, flow, evidence, other.noise[0], top, bottom)

    def begin(top: int, bottom: int) -> None:
        guess(flow, top, bottom)
        if passes:
            measure(top, bottom)

    now.compute.tiles(begin, rows, now.height * now.width)
    for done in range(passes):
        if done:
            now.compute.tiles(measure, rows, now.height * now.width)
        search.relax(flow, evidence, work, springs, how.rounds)
    return flow
