"""Time the stages of a job, on which the projection in docs/scaling.md rests."""

import time
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from tools.clips import write_clip
from tools.command import make_parser, size
from tools.measure.benchmark import noisy_pan
from vdenoise.jobs.plan.overlap import Overlap
from vdenoise.jobs.plan.planning import place_seams, plan_by_decoding, plan_from_index
from vdenoise.jobs.plan.scanning import FrameScanner
from vdenoise.jobs.segment.parts import open_joiner
from vdenoise.jobs.segment.reader import SegmentReader
from vdenoise.jobs.segment.render import RunContext
from vdenoise.jobs.spec import Input, JobSpec
from vdenoise.jobs.store.segments import VIDEO, Store
from vdenoise.jobs.workers.work_item import WorkItem
from vdenoise.media.destination import Destination
from vdenoise.media.pyav.read.index import list_frames
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Encoding, Settings

RATE = 25


@contextmanager
def timing(name, frames):
    started = time.process_time()
    yield
    print(f"{name}: {1000 * (time.process_time() - started) / frames:.2f} ms a frame")


def stages(folder, options):
    pictures = noisy_pan(options.size, 22 * RATE)
    clip = options.plan or write_clip(folder / "in.mp4", pictures, RATE, crf=18, preset="veryfast")
    video, settings = Input(clip, "av"), Settings(options.preset, threads=1)
    count = list_frames(clip).count
    print(f"input: {clip.stat().st_size / count / 1000:.0f} kB a frame")
    with timing("reading the index", count):
        index = list_frames(clip)
    with closing(video.open()) as source:
        spec = JobSpec(video, source.info, settings, MethodSettings(), Encoding(), ".mp4")
        overlap = Overlap.of(spec)
        seams = place_seams(count, Fraction(10 * RATE), [])
        with timing("planning by decoding", count):
            reader = SegmentReader(FrameScanner(spec).scan(source.frames()), overlap)
            list(plan_by_decoding(reader, seams))
    if options.plan:
        return
    store, output = Store(folder, "benchmark"), Destination(folder / "out.mp4", clip.stat(), False)
    with output, closing(open_joiner(output, spec, print)) as joiner:
        context = RunContext(spec, store, joiner.header, overlap, Fraction(10), "benchmark")
        stretch = plan_from_index(spec, index, seams)[1]
        frames = stretch.end - stretch.start
        with timing(f"a worker, on {frames} frames of {options.preset}", frames):
            WorkItem(context, stretch, {}, store.make_token()).run(1)
        with timing("checking and joining", frames):
            for record in map(store.find, sorted(store.starts())):
                with ZipFile(store.path(record.start)) as archive, archive.open(VIDEO) as packets:
                    joiner.append(packets, record.stamps)
            joiner.finish()
    written = sum(store.path(start).stat().st_size for start in store.starts())
    print(f"output: {written / frames / 1000:.0f} kB a frame")


def main(arguments=None):
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("--size", type=size, default="1920x1080")
    parser.add_argument("--preset", default="balanced")
    parser.add_argument("--plan", type=Path, help="time only the planning, of this video")
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as folder:
        stages(Path(folder), options)


if __name__ == "__main__":
    main()
