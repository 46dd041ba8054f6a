"""Keep a segment's part of the report in its file, as JSON and plain arrays."""

import io
import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from vdenoise.frame import Findings, Frame, PixelFormat, PlaneNoise
from vdenoise.report.recorder import Recorder
from vdenoise.report.stills import Still
from vdenoise.report.summary import ranked_by
from vdenoise.report.table import Columns

_INDEX, _ARRAYS = "scores.json", "scores.npz"


def save_scores(archive: ZipFile, recorder: Recorder) -> None:
    """Every row; and for a page, the worst frame and a typical one. The first segment has more."""
    columns, stills = recorder.columns(), recorder.stills
    score = ranked_by(columns)
    finite = columns[score][np.isfinite(columns[score])] if score else np.empty(0)
    typical = stills.typical(float(finite.mean()) if finite.size else 0)
    arrays: dict[str, Any] = dict(columns)
    index: dict[str, Any] = {"columns": list(columns), "stills": []}
    for still in [*filter(None, [stills.worst]), *typical[: 1 if recorder.first else None]]:
        for side, frame in (("before", still.before), ("after", still.after)):
            arrays |= {f"{still.row} {side} {i}": plane for i, plane in enumerate(frame.planes)}
        value = float(columns[score][still.row - recorder.first]) if score else math.nan
        index["stills"].append(
            {
                "row": still.row,
                "score": math.inf if math.isnan(value) else value,
                "is_worst": still is stills.worst,
                "planes": len(still.after.planes),
                "findings": still.after.findings and asdict(still.after.findings),
            }
        )
    archive.writestr(_INDEX, json.dumps(index))
    with archive.open(_ARRAYS, "w", force_zip64=True) as member:
        np.savez(buffer := io.BytesIO(), **arrays)
        member.write(buffer.getbuffer())


def load_scores(archive: ZipFile, recorder: Recorder) -> None:
    """Add the next segment's part to the whole job's report."""
    index = json.loads(archive.read(_INDEX))
    with np.load(io.BytesIO(archive.read(_ARRAYS)), allow_pickle=False) as arrays:
        columns: Columns = {name: arrays[name] for name in index["columns"]}
        recorder.extend(columns)
        for entry in index["stills"]:
            still = _still(entry, arrays, recorder.info.format)
            offer = recorder.stills.offer_worst if entry["is_worst"] else recorder.stills.offer
            offer(still, entry["score"])


def _still(entry: dict[str, Any], arrays: Any, pixel_format: PixelFormat) -> Still:
    def planes(side: str) -> Iterator[NDArray[Any]]:
        return (arrays[f"{entry['row']} {side} {i}"] for i in range(entry["planes"]))

    findings = None
    if found := entry["findings"]:
        noise = {name: PlaneNoise(**values) for name, values in found["noise"].items()}
        findings = Findings(**{**found, "noise": noise})
    before = Frame(tuple(planes("before")), pixel_format)
    return Still(
        entry["row"], before, Frame(tuple(planes("after")), pixel_format, findings=findings)
    )
