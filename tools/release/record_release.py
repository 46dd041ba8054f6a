"""Record what an installed release does and stores, for the tests in tests/released.

Run it with that release's Python: `RELEASE/bin/python -m tools.release.record_release`.
"""

import json
import shutil
import sys
from contextlib import chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np

from tools.command import ROOT, make_parser

if __name__ == "__main__":  # `-m` puts the checkout first, where it would hide the release
    sys.path.sort(key=lambda entry: Path(entry).resolve() == ROOT)

import vdenoise
from tests.released import facts, probes
from tests.released.stored_jobs import FOLDER, JOBS, checksums, stored_frames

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
