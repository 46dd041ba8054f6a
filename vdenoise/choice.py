"""Choose the filter: vdenoise's own engine, or a published method. Only that one is imported."""

from vdenoise.method_settings import MethodSettings
from vdenoise.pipeline import FrameFilter
from vdenoise.settings import Settings


def open_filter(settings: Settings, method: MethodSettings) -> FrameFilter:
    """The filter that the settings ask for. The caller closes it."""
    if method.entry is None:
        from vdenoise.engine import Engine

        return Engine(settings)
    method.check_noise(settings.sigma)
    from vdenoise.methods.stream import MethodFilter

    return MethodFilter(settings, method)
