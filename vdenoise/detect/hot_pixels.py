"""Find lone samples that stand out in the same place in several frames, and fill them in.

On a still camera they may be stars. Only a picture that moves shows them to be the sensor's.
Places are indices into a flattened plane.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from vdenoise.frame import Plane

Places = NDArray[np.intp]

NOWHERE: Places = np.empty(0, np.intp)
ABOVE_NOISE = 3.0  # deviations of the plane's noise, in every frame. Half will do for a likely one
LIKELY, SURE = 3.0, 6.0  # times the roughness around it, in the mean frame. A line's end has 2.8
SHARP = 0.55  # the most that a sure one's neighbours have of its height. A lens blurs more
PEAK = 0.7  # of that height, which it keeps over the highest of the samples around it
LEAST_CODES = 8  # less is no fault worth mending, and may be a rare photon or a codec's rounding
HALO = 0.15  # a neighbour that always has this share of the height is part of the fault
# A dot is part of a caption if so many fixed samples, so near, have this share of its height.
LETTERING, LETTERING_REACH, STROKE = 4, 6, 0.5

_CHUNK = 1 << 17  # samples, which stay in the cache
_RING = np.array([(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)])


def sure_specks(planes: Sequence[Plane]) -> Places:
    """Single samples that are far brighter or darker than their surroundings in all planes."""
    places = _specks(planes, _least_height(planes[0]), SURE)
    if not len(places):
        return places
    neighbours = _values(planes, _ring(places, planes[0].shape, 1))
    drops = (_values(planes, places)[:, None] - neighbours).mean(0)
    heights, _ = _heights(planes, places)
    is_steady = np.abs(heights).min(0) > np.abs(heights.mean(0)) / 2
    return places[is_steady & ((drops / heights.mean(0)).min(0) > 1 - SHARP)]


def likely_specks(planes: Sequence[Plane]) -> Places:
    """Fainter ones too, and clusters of up to 2 x 2. Some may be the picture's."""
    return _specks(planes, _least_height(planes[0]) / 2, LIKELY)


def without_lettering(planes: Sequence[Plane], specks: Places) -> Places:
    """Those with no strokes nearby that stay put too, as a caption's or a clock's dots have."""
    shape, ends = planes[0].shape, (planes[0], planes[-1])
    span = np.arange(-LETTERING_REACH, LETTERING_REACH + 1)
    down, across = np.stack(np.meshgrid(span, span))[:, np.maximum.outer(abs(span), abs(span)) > 2]
    rows, columns = np.divmod(specks[:, None], shape[1])
    around = np.ravel_multi_index((rows + down, columns + across), shape, "clip")
    heights = _heights(ends, around.ravel())[0].reshape(2, *around.shape)
    shares = heights / _heights(planes, specks)[0].mean(0)[:, None]
    is_stroke = (shares.min(0) > STROKE) & ~np.isin(around, specks)
    return specks[is_stroke.sum(1) < LETTERING]


def with_halos(planes: Sequence[Plane], places: Places) -> Places:
    """Add the neighbours to which demosaicing or a codec has spread each fault."""
    if not len(places):
        return places
    shape, least = planes[0].shape, _least_height(planes[0])
    heights, rings = _heights(planes, places)
    neighbours = _ring(places, shape, 1)
    shares = (_values(planes, neighbours) - np.median(rings, 1, keepdims=True)) / heights[:, None]
    is_halo = (shares.min(0) > HALO) & (shares.mean(0) * np.abs(heights).mean(0) > least / 2)
    return np.union1d(places, neighbours[is_halo])


def still_standing(planes: Sequence[Plane], places: Places) -> Places:
    """Those of the known places that still stand out, if less clearly."""
    if not len(places):
        return places
    heights, _ = _heights(planes, places)
    return places[np.abs(heights.mean(0)) > _least_height(planes[0]) / 2]


def filled(plane: Plane, places: Places) -> Plane:
    """The plane with the median of the nearest sound samples in these places."""
    if not len(places):
        return plane
    near = _ring(places, plane.shape, 1)
    sources = np.where(np.isin(near, places).any(0), _ring(places, plane.shape, 2), near)
    result = np.array(plane, order="C")
    medians = np.median(result.take(sources), 0)
    result.put(places, medians if plane.dtype.kind == "f" else np.rint(medians).astype(plane.dtype))
    return result


def _least_height(plane: Plane) -> float:
    rows = plane[:: max(len(plane) // 16, 1)].astype(np.float64)
    noise = float(np.median(np.abs(rows[:, 2:] - rows[:, :-2]))) / 0.954  # as if it were normal
    least = LEAST_CODES if plane.dtype.kind != "f" else np.ptp(rows) * LEAST_CODES / 255
    return max(ABOVE_NOISE * noise, float(least))


def _specks(planes: Sequence[Plane], least: float, times_roughness: float) -> Places:
    if min(planes[0].shape) <= 2 * LETTERING_REACH:
        return NOWHERE
    if not len(places := _peaks(planes, least * PEAK)):
        return NOWHERE
    heights, rings = _heights(planes, places)
    ring = rings.mean(0)
    roughness = np.sqrt(np.square(ring - np.roll(ring, 1, 0)).mean(0) / 2)
    is_high = (heights.min(0) > least) | (heights.max(0) < -least)
    return places[is_high & (np.abs(heights.mean(0)) > times_roughness * roughness)]


def _peaks(planes: Sequence[Plane], margin: float) -> Places:
    """Where every plane is beyond all four samples that are two away, on the same side."""
    first, reach = np.ravel(planes[0]), 2 * planes[0].shape[1]
    limit = first.dtype.type(margin if first.dtype.kind == "f" else min(margin, 255))
    found = []
    for start in range(reach, len(first) - reach, _CHUNK):
        end = min(start + _CHUNK, len(first) - reach)
        own, *sides = (first[start + step : end + step] for step in (0, -2, 2, -reach, reach))
        highest, lowest = reduce(np.maximum, sides), reduce(np.minimum, sides)
        beyond = np.maximum(own, highest) - highest + (lowest - np.minimum(own, lowest))
        found.append(np.flatnonzero(beyond > limit) + start)
    places = np.concatenate(found)
    for plane in planes[1:]:
        own, *sides = np.ravel(plane).take(places + np.c_[[0, -2, 2, -reach, reach]]).astype(float)
        beyond = np.maximum(own - np.max(sides, 0), np.min(sides, 0) - own)
        places = places[beyond > margin]
    return places


def _heights(planes: Sequence[Plane], places: Places) -> tuple[Plane, Plane]:
    """In each plane: how far each place is above the ring two samples out, and that ring."""
    rings = _values(planes, _ring(places, planes[0].shape, 2))
    return _values(planes, places) - np.sort(rings, 1)[:, 3:5].mean(1), rings


def _values(planes: Sequence[Plane], places: Places) -> Plane:
    where = np.divmod(places, planes[0].shape[1])
    return np.array([plane[where] for plane in planes], np.float64)


def _ring(places: Places, shape: tuple[int, ...], distance: int) -> Places:
    """Eight places around each, in turn. Beyond an edge, the opposite one stands in."""
    parts = []
    for at, steps, size in zip(np.divmod(places, shape[1]), _RING.T * distance, shape, strict=True):
        there = at + steps[:, None]
        parts.append(np.where((there < 0) | (there >= size), at - steps[:, None], there))
    return np.asarray(parts[0] * shape[1] + parts[1])
