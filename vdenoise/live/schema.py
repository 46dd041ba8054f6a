"""The keys of a live report's summary and of the preview's status.

Other programs read them, so they are spelt out here and follow no class's fields.
"""

from typing import Any

from vdenoise.live.status import LiveStatus, LiveSummary


def summary_fields(summary: LiveSummary) -> dict[str, Any]:
    """The figures in a report's summary."""
    return {
        "frames": summary.frames,
        "dropped": summary.dropped,
        "reconnects": summary.reconnects,
        "seconds": summary.seconds,
        "delay": summary.delay,
        "delay_p95": summary.delay_p95,
        "delay_max": summary.delay_max,
        "sigma": summary.sigma,
        "warnings": summary.warnings,
    }


def status_fields(status: LiveStatus) -> dict[str, Any]:
    """The figures that the preview sends."""
    return {
        "frames": status.frames,
        "dropped": status.dropped,
        "reconnects": status.reconnects,
        "fps": status.fps,
        "delay": status.delay,
        "sigma": status.sigma,
        "is_connected": status.is_connected,
        "problem": status.problem,
    }
