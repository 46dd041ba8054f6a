"""Record what an installed release does and stores, for the tests in tests/released.

Run it with that release's Python: `RELEASE/bin/python -m tools.release.record_release`.
The first release needs PyAV 18.
"""

import json
import shutil
import sys
from contextlib import chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tools.clips import add_noise, write_clip
from tools.command import ROOT, make_parser

if __name__ == "__main__":  # `-m` puts the checkout first, where it would hide the release
    sys.path.sort(key=lambda entry: Path(entry).resolve() == ROOT)

import vdenoise
from tests.released import facts, probes
from tests.released.stored_jobs import FOLDER, JOBS, checksums, stored_frames

SIDE = 16


def waves(count, sigma):
    """RGB pictures of a drifting wave with seeded noise."""
    random, x = np.random.default_rng(1), np.arange(SIDE)
    for number in range(count):
        wave = 128 + 50 * np.sin((x + number / 2) / 4) * np.cos(x[:, None] / 5)
        yield add_noise((wave[..., None] * (1, 0.9, 0.7)).astype(np.uint8), sigma, random)


def record_job(job, folder):
    """Interrupt it a third of the way, then finish a copy to see what its segments hold."""

    def interrupt(done, total):
        if len(stored_frames(Path())) >= job.frames / 3:
            raise KeyboardInterrupt

    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    with chdir(folder):
        for name, sigma in ("noisy.mp4", 12), (job.options.get("reference"), 0):
            if name:
                pictures = waves(job.frames, sigma)
                write_clip(Path(name), pictures, job.rate, pix_fmt=job.pix_fmt, crf=30)
        with suppress(KeyboardInterrupt):
            vdenoise.denoise_file("noisy.mp4", job.output, on_progress=interrupt, **job.options)
    kept = stored_frames(folder)
    assert 0 < len(kept) < job.frames, "the interruption came too late: run this again"
    with TemporaryDirectory() as copy, chdir(shutil.copytree(folder, Path(copy, "job"))):
        summary = vdenoise.denoise_file("noisy.mp4", job.output, **job.options)
        assert summary.resumed == len(kept)
        sums = checksums(job.output)
    (folder / "kept.json").write_text(json.dumps({n: sums[n] for n in kept}, indent=1) + "\n")


def record_facts(record, reports):
    reports.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as folder, chdir(folder):
        probes.write_inputs()
        answers = {probe.__name__: probe() for probe in probes.PROBES}
        for name in "compare.json", "denoise.json":
            shutil.copy(name, reports)
    record.write_text(spell(answers) + "\n")


def spell(value, indent=""):
    """JSON in which whatever is short takes one line."""
    if len(text := json.dumps(value)) <= 80 or not isinstance(value, dict):
        return text
    inner = indent + "  "
    lines = (f"{inner}{json.dumps(key)}: {spell(each, inner)}" for key, each in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def main(arguments=None):
    parts = ["facts", *JOBS]
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("parts", nargs="*", default=parts, metavar="|".join(parts))
    parser.add_argument("--output", type=Path, default=FOLDER.parent, metavar="FOLDER")
    options = parser.parse_args(arguments)
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(f"Recording {Path(vdenoise.__file__).parent}")
    output = options.output.resolve()
    for name in options.parts:
        if name == "facts":
            record_facts(output / facts.RECORD.name, output / facts.REPORTS.name)
        else:
            record_job(JOBS[name], output / FOLDER.name / name)


if __name__ == "__main__":
    main()
