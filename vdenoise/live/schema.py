"""The keys of a live report's summary and of the preview's status.

Other programs read them, so they are spelt out here and follow no class's fields.
"""

from typing import Any

from vdenoise.live.status import LiveStatus, LiveSummary, OutputStatus

STATUS_VERSION = 1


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
        "outputs": [_output_fields(each) for each in summary.outputs],
    }


def status_fields(status: LiveStatus, source: str, strength: float) -> dict[str, Any]:
    """What the preview sends to its page, and to a monitor."""
    return {
        "version": STATUS_VERSION,
        "source": source,
        "strength": strength,
        "is_healthy": status.is_connected and not any(each.problem for each in status.outputs),
        "frames": status.frames,
        "dropped": status.dropped,
        "reconnects": status.reconnects,
        "fps": status.fps,
        "delay": status.delay,
        "sigma": status.sigma,
        "is_connected": status.is_connected,
        "problem": status.problem,
        "outputs": [_output_fields(each) for each in status.outputs],
    }


def _output_fields(output: OutputStatus) -> dict[str, Any]:
    return {
        "name": output.name,
        "frames": output.frames,
        "missed": output.missed,
        "reconnects": output.reconnects,
        "delay_p95": output.delay_p95,
        "problem": output.problem,
    }
