"""Record what an installed release does and stores, for the tests in tests/released.

Run it with that release's Python: `RELEASE/bin/python tools/record_release.py [facts | JOB]...`.
"""

import json
import shutil
import sys
from contextlib import chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np

import vdenoise

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT))  # last, so that the release is found before the checkout

from tests.released import facts, probes  # noqa: E402
from tests.released.stored_jobs import FOLDER, JOBS, checksums, stored_frames  # noqa: E402

SIDE = 16


def write_clip(path, job, sigma):
    """A drifting wave with seeded noise."""
    random, x = np.random.default_rng(1), np.arange(SIDE)
    with av.open(path, "w") as file:
        stream = file.add_stream("libx264", job.rate, {"crf": "30"})
        stream.width, stream.height, stream.pix_fmt = SIDE, SIDE, job.pix_fmt
        for number in range(job.frames):
            wave = 128 + 50 * np.sin((x + number / 2) / 4) * np.cos(x[:, None] / 5)
            picture = wave[..., None] * (1, 0.9, 0.7) + random.normal(0, sigma, (SIDE, SIDE, 3))
            frame = av.VideoFrame.from_ndarray(picture.clip(0, 255).astype(np.uint8), "rgb24")
            file.mux(stream.encode(frame))
        file.mux(stream.encode())


def record_job(job, folder):
    """Interrupt it a third of the way, then finish a copy to see what its segments hold."""

    def interrupt(done, total):
        if len(stored_frames(Path())) >= job.frames / 3:
            raise KeyboardInterrupt

    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    with chdir(folder):
        write_clip("noisy.mp4", job, 12)
        if "reference" in job.options:
            write_clip(job.options["reference"], job, 0)
        with suppress(KeyboardInterrupt):
            vdenoise.denoise_file("noisy.mp4", job.output, on_progress=interrupt, **job.options)
    kept = stored_frames(folder)
    assert 0 < len(kept) < job.frames, "the interruption came too late: run this again"
    with TemporaryDirectory() as copy, chdir(shutil.copytree(folder, Path(copy, "job"))):
        summary = vdenoise.denoise_file("noisy.mp4", job.output, **job.options)
        assert summary.resumed == len(kept)
        sums = checksums(job.output)
    (folder / "kept.json").write_text(json.dumps({n: sums[n] for n in kept}, indent=1) + "\n")


def record_facts():
    facts.REPORTS.mkdir(exist_ok=True)
    with TemporaryDirectory() as folder, chdir(folder):
        probes.write_inputs()
        answers = {probe.__name__: probe() for probe in probes.PROBES}
        for name in "compare.json", "denoise.json":
            shutil.copy(name, facts.REPORTS)
    facts.RECORD.write_text(spell(answers) + "\n")


def spell(value, indent=""):
    """JSON in which whatever is short takes one line."""
    if len(text := json.dumps(value)) <= 80 or not isinstance(value, dict):
        return text
    inner = indent + "  "
    lines = (f"{inner}{json.dumps(key)}: {spell(each, inner)}" for key, each in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    for name in sys.argv[1:] or ["facts", *JOBS]:
        if name == "facts":
            record_facts()
        else:
            record_job(JOBS[name], FOLDER / name)
