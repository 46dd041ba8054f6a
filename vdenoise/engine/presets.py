"""What each preset spends its time on."""

import math
from dataclasses import dataclass, replace
from functools import cache

from vdenoise.motion.search import Search
from vdenoise.settings import Preset

Grids = tuple[tuple[int, int], ...]
"""How far up and left each grid of 8 x 8 blocks is shifted.

None is shifted up less than the first, or more than the last.
"""

DIAGONAL: Grids = ((0, 0), (4, 4))
ANTIDIAGONAL: Grids = ((0, 4), (4, 0))
FOUR = DIAGONAL + ANTIDIAGONAL
STAGGERED: Grids = (*DIAGONAL, (2, 6), (6, 2))  # whose edges, unlike FOUR's, leave no pattern
EIGHT = FOUR + tuple((y + 2, x + 2) for y, x in FOUR)


@dataclass(frozen=True)
class PresetConfig:
    """One preset.

    Attributes:
        weights: The name of the fitted gates, whose networks are wider in slower presets.
        temporal_grids, spatial_grids: Every sample is thresholded once in each grid, across frames
            and across scales, and the results are averaged.
        scales: Levels of interscale thresholding.
        search: The motion search.
        look_ahead: The fewest later frames that a frame is blended with.
        chunk: How many frames one backward pass finishes. It also reads `look_ahead` more.
        probe_every: SURE-LET samples one frame in this many, and fewer in a settled scene.
        sampled_blocks: Of luma and of each chroma plane, for measuring a frame's noise.
        read_spacing: In a settled scene, steady noise is measured this many times less often.
        chroma_grids: How many of the temporal and of the spatial grids chroma gets; None is all.
        looks_around: Luma's gates also see how well the blocks around theirs are predicted.
        keeps_finest: False skips the finest scale, so the result is the coarser one, interpolated.
    """

    weights: str
    temporal_grids: Grids
    spatial_grids: Grids
    scales: int
    search: Search
    look_ahead: int
    chunk: int
    probe_every: int
    sampled_blocks: tuple[int, int] = (960, 480)
    read_spacing: int = 1
    chroma_grids: tuple[int | None, int | None] = (None, None)
    looks_around: bool = False
    keeps_finest: bool = True


PRESET_CONFIGS: dict[Preset, PresetConfig] = {
    "live": PresetConfig(
        "live",
        ANTIDIAGONAL,
        DIAGONAL,
        3,
        Search(rivals_from=1, good=0.8, rounds=10, agreement=0.5, roughness=1),
        look_ahead=0,
        chunk=1,
        probe_every=8,
        read_spacing=2,
        chroma_grids=(1, 1),
    ),
    "balanced": PresetConfig(
        "balanced",
        ANTIDIAGONAL,
        STAGGERED,
        4,
        Search(good=0.7, agreement=0.22),
        look_ahead=5,
        chunk=11,
        probe_every=6,
        chroma_grids=(None, 2),
    ),
    "best": PresetConfig(
        "best",
        EIGHT,
        EIGHT,
        4,
        Search(passes=4, lead=0.1, radius=3, stiffness=1.65, rounds=40, good=0.0, agreement=0.05),
        look_ahead=8,
        chunk=16,
        probe_every=1,
        looks_around=True,
    ),
}


MAX_SPEED_LEVEL = 3


def channel_config(preset: Preset, speed_level: int, parity: int, is_chroma: bool) -> PresetConfig:
    """What one channel of one frame gets.

    `parity` alternates between 0 and 1 from frame to frame, so that an average with one grid sees
    both. Only `live` has speed levels, whose savings and costs `docs/algorithm.md` lists.
    """
    return _reduced(PRESET_CONFIGS[preset], speed_level * (preset == "live"), parity, is_chroma)


@cache
def _reduced(full: PresetConfig, speed_level: int, parity: int, is_chroma: bool) -> PresetConfig:
    temporal, spatial = full.chroma_grids if is_chroma else (None, None)
    if speed_level:
        temporal, spatial = 1, 1 if is_chroma or speed_level > 1 else None
    config = replace(
        full,
        temporal_grids=full.temporal_grids[parity * (temporal == 1) :][:temporal],
        spatial_grids=full.spatial_grids[:spatial],
    )
    if speed_level:
        config = replace(config, search=replace(config.search, measured_from=1, agreement=2.0))
    if speed_level > 1:
        search = replace(config.search, rivals_from=2, agreement=math.inf, roughness=2)
        config = replace(config, search=search, sampled_blocks=(320, 160))
    if speed_level > 2:
        search = replace(config.search, measured_from=2)
        config = replace(config, search=search, keeps_finest=not is_chroma)
    return config
