"""Keep a segment's part of the report in its file, as JSON and plain arrays."""

import io
import json
from typing import Any
from zipfile import ZipFile

import numpy as np

from vdenoise.frame import Findings, Frame, PixelFormat, PlaneNoise
from vdenoise.report.recorder import Recorder
from vdenoise.report.stills import Still
from vdenoise.report.table import Columns

_INDEX, _ARRAYS = "scores.json", "scores.npz"


def save_scores(archive: ZipFile, recorder: Recorder) -> None:
    """Every row; and for a page, the frames that may be the worst, and a typical one.

    The first segment has more typical ones, in case it is the only one.
    """
    columns, stills = recorder.columns(), recorder.stills
    typical = stills.typical(columns)[: 1 if recorder.first else None]
    arrays: dict[str, Any] = dict(columns)
    index: dict[str, Any] = {"columns": list(columns), "stills": []}
    for still in dict.fromkeys(stills.contenders + typical):
        for side, frame in (("before", still.before), ("after", still.after)):
            arrays |= {f"{still.row} {side} {i}": plane for i, plane in enumerate(frame.planes)}
        index["stills"].append(
            {
                "row": still.row,
                "is_worst": still not in typical,
                "planes": len(still.after.planes),
                "findings": still.after.findings and _write_findings(still.after.findings),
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
        for entry in sorted(index["stills"], key=lambda entry: entry["row"]):
            still = _still(entry, arrays, recorder.info.format)
            offer = recorder.stills.offer_worst if entry["is_worst"] else recorder.stills.offer
            place = still.row - int(columns["frame"][0])
            offer(still, {name: float(values[place]) for name, values in columns.items()})


def _still(entry: dict[str, Any], arrays: Any, pixel_format: PixelFormat) -> Still:
    def frame(side: str, findings: Findings | None = None) -> Frame:
        planes = tuple(arrays[f"{entry['row']} {side} {i}"] for i in range(entry["planes"]))
        return Frame(planes, pixel_format, findings=findings)

    findings = entry["findings"] and _read_findings(entry["findings"])
    return Still(entry["row"], frame("before"), frame("after", findings))


def _write_findings(found: Findings) -> dict[str, object]:
    """A page shows only the noise. These keys are the stored format, not the fields' names."""
    noise = {
        name: {"sigma": each.sigma, "subbands": each.subbands, "by_brightness": each.by_brightness}
        for name, each in found.noise.items()
    }
    return {"noise": noise}


def _read_findings(stored: dict[str, Any]) -> Findings:
    noise = {
        name: PlaneNoise(each["sigma"], each["subbands"], each["by_brightness"])
        for name, each in stored["noise"].items()
    }
    return Findings(False, noise, {}, {}, {}, {})
