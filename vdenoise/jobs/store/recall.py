"""Go on with a job in the encoding that it began with, whatever would be chosen today."""

import io
from contextlib import closing
from dataclasses import replace

from vdenoise.jobs.segment.parts import open_part
from vdenoise.jobs.spec import JobSpec
from vdenoise.jobs.store.fingerprint import CHOSEN_CRF, Fingerprint
from vdenoise.media.base import Colour
from vdenoise.settings import DEFAULT_CRF


def as_begun(spec: JobSpec, stored: Fingerprint) -> JobSpec | None:
    """The recipe with the choices of the run that stored this fingerprint of the same request."""
    if crf := stored["program"].get(CHOSEN_CRF):
        return replace(spec, encoding=replace(spec.encoding, default_crf=float(crf)))
    # The first release kept the layout at a fixed CRF, and missed a container's own colour tags.
    encoding = replace(spec.encoding, default_crf=DEFAULT_CRF, is_for_delivery=False)
    colours = spec.info.colour, Colour(full_range=spec.info.colour.full_range), Colour()
    for colour in dict.fromkeys(colours):
        earlier = replace(spec, encoding=encoding, info=replace(spec.info, colour=colour))
        with closing(open_part(io.BytesIO(), earlier, lambda text: None)) as part:
            if part.header == stored["program"]["encoder"]:
                return earlier
    return None
