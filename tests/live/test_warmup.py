import subprocess
import sys

from tests.videos import ROOT

SCRIPT = """
import gc
from numba.core.dispatcher import Dispatcher
import vdenoise
from vdenoise.engine import Engine
from vdenoise.live.capture.feed import Feed
from vdenoise.filters.choice import wrap_engines
from vdenoise.live.pictures import FORMAT, to_planes
from vdenoise.frame import Controls, Frame
from vdenoise.settings import Settings
from tools.cameras import film

def loaded():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    return {(each.__name__, str(types)) for each in kernels for types in each.signatures}

def open_noting(self, real=Feed.open):
    global at_opening
    at_opening = loaded()
    return real(self)

Feed.open = open_noting
vdenoise.denoise_live("samples/noisy.mp4", duration=0.3)
for size, options in [((1280, 720), {}), ((321, 181), {"grain": 0.5}), ((16, 10), {"sigma": 3})]:
    settings = Settings("live", **options)
    engine, pictures = wrap_engines([Engine(settings, "deferred")]), film(size, 8)
    boxed = pictures[0].copy()
    boxed[:8] = boxed[-8:] = 0
    for index, bgr in enumerate([boxed, *pictures, pictures[-1], ~pictures[0], 0 * boxed]):
        controls = Controls(strengths=((1, 2.5, 0)[index % 3],) * 2, speed_level=index % 4)
        [_] = engine.push(Frame(to_planes(bgr), FORMAT), controls)
assert len(at_opening) > 5
assert loaded() == at_opening, loaded() - at_opening
"""


def test_no_kernel_is_loaded_after_the_camera_opens(compiled):
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, check=True)
