"""Install a built wheel as a user would, outside the checkout, and run it on a file and live.

A PYTHON is a path or a version, as uv takes it. `--lowest` gets the lowest dependencies that
pyproject.toml allows. This needs only uv, and runs on Linux, macOS and Windows.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.command import ROOT, make_parser

UV = [sys.executable, "-m", "uv", "--quiet"]
FRAMES, LEAST_GAIN = 48, 5  # of the sample; in dB
DESCRIBE = """
import av, json, sys
with av.open(sys.argv[1]) as file:
    frames = list(file.decode(video=0))
    print(json.dumps([file.streams.video[0].codec_context.profile, len(frames)]))
"""


class CheckError(Exception):
    pass


def call(*command, cwd=None):
    """The command's standard output. It must succeed, and no library may warn."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    if result.returncode or "Warning" in result.stderr:
        raise CheckError(f"{' '.join(map(str, command))}\n{result.stderr}")
    return result.stdout


def expect(is_met, complaint):
    if not is_met:
        raise CheckError(complaint)


def install(wheel, python, is_lowest, folder):
    """Returns the folder of the new environment's commands."""
    call(*UV, "venv", "--python", python, "venv", cwd=folder)
    # uv lowers only what is asked for directly, so the project's requirements are named too.
    lowest = ["--resolution", "lowest-direct", "-r", ROOT / "pyproject.toml"] * is_lowest
    call(*UV, "pip", "install", "--python", folder / "venv", *lowest, wheel, cwd=folder)
    return folder / "venv" / ("Scripts" if os.name == "nt" else "bin")


def compare(vdenoise, name, folder):
    """The mean PSNR that the installed command reports."""
    call(vdenoise, "compare", "clean.mp4", name, "--report", f"{name}.csv", cwd=folder)
    with (folder / f"{name}.csv").open() as file:
        return sum(float(row["psnr"]) for row in csv.DictReader(file)) / FRAMES


def try_out(commands, folder):
    """Run the vdenoise in `commands` on the folder's noisy.mp4 and clean.mp4. Returns a line."""
    vdenoise, interpreter = commands / "vdenoise", commands / "python"
    call(vdenoise, "denoise", "noisy.mp4", "out.mp4", cwd=folder)
    found = json.loads(call(interpreter, "-c", DESCRIBE, "out.mp4", cwd=folder))
    expect(found == ["High", FRAMES], f"the output's profile and frames are {found}")
    gain = compare(vdenoise, "out.mp4", folder) - compare(vdenoise, "noisy.mp4", folder)
    expect(gain > LEAST_GAIN, f"denoising gained {gain:.1f} dB")

    reports = ["--report", "live.html", "--report", "live.png"]
    call(vdenoise, "live", "noisy.mp4", "live.mkv", *reports, cwd=folder)
    _, recorded = json.loads(call(interpreter, "-c", DESCRIBE, "live.mkv", cwd=folder))
    expect(recorded > 0, "the live recording is empty")
    return f"gained {gain:.1f} dB on a file, and recorded {recorded} frames live"


def check(wheel, python, is_lowest):
    """Returns a line on what was run."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        commands = install(wheel, python, is_lowest, folder)
        for sample in ("noisy.mp4", "clean.mp4"):
            shutil.copy(ROOT / "samples" / sample, folder)
        version = call(commands / "python", "--version").strip()
        return f"{version}{', lowest dependencies' * is_lowest}: {try_out(commands, folder)}"


def main(arguments=None):
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("pythons", nargs="*", metavar="PYTHON")
    parser.add_argument("--lowest", metavar="PYTHON")
    options = parser.parse_intermixed_args(arguments)
    cases = [(python, False) for python in options.pythons]
    cases += [(options.lowest, True)] * bool(options.lowest)
    with TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        try:
            call(*UV, "build", "--wheel", "--out-dir", folder, ROOT)
            [wheel] = Path(folder).glob("*.whl")
            for line in pool.map(
                lambda case: check(wheel, *case), cases or [(sys.executable, False)]
            ):
                print(line, flush=True)
        except CheckError as error:
            sys.exit(f"failed: {error}")


if __name__ == "__main__":
    main()
