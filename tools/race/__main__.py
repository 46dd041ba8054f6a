from pathlib import Path
from tempfile import TemporaryDirectory

from tools import race
from tools.clips import write_clip
from tools.command import CLEAN_SAMPLE, make_parser
from tools.race.entrants import PRESETS, installed_peers, note
from tools.race.footage import NOISE_LEVELS, decode, pictures, quality, with_noise
from tools.race.measures import score, steady_fps
from tools.race.tables import processor, tables


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(race.__name__, race.__doc__)
    add = parser.add_argument
    add("clips", nargs="*", type=Path, default=[CLEAN_SAMPLE], help="clean videos (the sample)")
    add("--noise", choices=NOISE_LEVELS, default="camera", help="what to add to them (camera)")
    add("--frames", type=int, default=30, metavar="N", help="the most to take of a clip (30)")
    add("--speed-clip", type=Path, metavar="CLIP", help="the one to time, at 1080p (the first)")
    add("--runs", type=int, default=1, metavar="N", help="the fastest counts; 0 times nothing (1)")
    options = parser.parse_args(arguments)
    if options.frames < 1 or options.runs < 0:
        parser.error("--frames must be at least 1, and --runs at least 0")

    clips = [decode(path, options.frames) for path in options.clips]
    timed = decode(options.speed_clip, options.frames) if options.speed_clip else clips[0]
    entrants, kind = PRESETS + installed_peers(), options.noise
    scores: dict[str, list[float]] = {entrant.name: [] for entrant in entrants}
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for path, clean in zip(options.clips, clips, strict=True):
            noisy = with_noise(clean, kind)
            source = write_clip(folder / "noisy.y4m", pictures(noisy))
            note(f"{path.name}: {quality(clean, noisy):.2f} dB with noise")
            for entrant in entrants:
                scores[entrant.name].append(score(entrant, clean, source, kind))
                note(f"  {scores[entrant.name][-1]:.2f} dB {entrant.name}")
        # Scoring comes first, so that the kernels are compiled before any timing.
        fps = steady_fps(entrants, timed, kind, options.runs, folder) if options.runs else {}
    print(f"Noise: {kind}. Clips: {len(clips)}. CPU: {processor()}.\n")
    print(tables(scores, fps))


if __name__ == "__main__":
    main()
