"""Fill in the page's template."""

from base64 import b64encode
from collections import defaultdict
from statistics import fmean
from typing import Any, TextIO

import jinja2

from vdenoise.frame import PlaneNoise
from vdenoise.media.base import VideoInfo
from vdenoise.report import viewer
from vdenoise.report.scores.difference import describe_difference
from vdenoise.report.stills import Still, StillPicker
from vdenoise.report.table import VERSION, Report
from vdenoise.report.writers import wording
from vdenoise.report.writers.curves import PLANE_COLOURS, Panel, panels, rows_after_gaps
from vdenoise.report.writers.page.origins import image_origins
from vdenoise.report.writers.page.pictures import picture_pair


def write_html(report: Report, stills: StillPicker, info: VideoInfo, file: TextIO) -> None:
    summary, shown = report.summary, panels(report.columns)
    is_denoised = "input" in summary["files"]
    worst = stills.worst(report.columns)
    chosen = [("Worst", worst)] if worst else []
    chosen += [("Typical", still) for still in stills.typical(report.columns)]
    source = summary["files"]["input" if is_denoised else "test"]
    origins = image_origins(info, source) if chosen else []
    names, pairs = [name for name, _ in origins], []
    for kind, still in chosen:
        name, origin = origins[still.row] if origins else (f"frame {still.row}", info)
        pairs.append((f"{kind}: {name}", picture_pair(still, origin)))
    sides = ("Before", "After") if is_denoised else ("Clean", "Test")
    drawn = [name for panel in shown for c in panel.curves for name in (c.field, *c.band)]
    data = {
        "version": VERSION,
        "columns": {
            name: b64encode(report.columns[name].astype("<f4").data).decode()
            for name in ("frame", "time", *drawn)
        },
        "cuts": summary["scene_cuts"],
        "gaps": rows_after_gaps(report.columns).tolist(),
        "names": names,
        "sides": sides,
        "panels": [_panel(panel) for panel in shown],
        "noise": [_noise(still, is_denoised) for _, still in chosen],
    }
    loader = jinja2.PackageLoader(__package__, ".")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    page = templates.get_template("page.html").generate(
        version=VERSION,
        title=wording.title(summary),
        figures=wording.describe(summary, names),
        is_estimated="estimated_psnr" in summary,
        warnings=map(wording.printable, summary["warnings"]),
        sides=sides,
        stills=pairs,
        lacks_worst=bool(summary.get("worst_frames")) and not worst,
        viewer_script=viewer.asset(viewer.SCRIPT),
        viewer_style=viewer.asset(viewer.STYLE),
        data=data,
    )
    file.writelines(page)


def _panel(panel: Panel) -> dict[str, Any]:
    """A panel as JSON, under the keys that the page's script reads."""
    curves = [
        {"field": curve.field, "label": curve.label, "colour": curve.colour, "band": curve.band}
        for curve in panel.curves
    ]
    return {"title": panel.title, "decimals": panel.decimals, "curves": curves}


def _noise(still: Still, is_denoised: bool) -> dict[str, Any]:
    """What the two charts under a still show."""
    if still.after.findings:
        subject, planes = "Noise", still.after.findings.noise
    elif is_denoised:
        subject, planes = "Noise removed", describe_difference(still.after, still.before)
    else:
        subject, planes = "Noise (test less clean)", describe_difference(still.before, still.after)
    return {
        "subject": subject,
        "planes": [
            {
                "label": name.upper(),
                "colour": PLANE_COLOURS[name],
                "brightness": noise.by_brightness,
                "scales": _by_scale(noise),
            }
            for name, noise in planes.items()
        ],
    }


def _by_scale(noise: PlaneNoise) -> list[tuple[str, float]]:
    """Each scale's deviation over its three orientations."""
    variances = defaultdict(list)
    for band, sigma in noise.subbands.items():
        variances[band.split()[0]].append(sigma**2)
    return [(scale, fmean(values) ** 0.5) for scale, values in variances.items()]
