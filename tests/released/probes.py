"""Ask whichever vdenoise is installed for its facts, through the public interface alone.

Each probe runs in a folder that `write_inputs` has filled. facts.json holds the release's answers.
"""

import asyncio
import csv
import inspect
import json
import queue
import re
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, is_dataclass
from pathlib import Path

import aiohttp
import cv2
import numpy as np

import vdenoise
from tests.released.facts import shape

SIDE, FRAMES = 64, 12
PATIENCE = 300  # seconds, enough to compile the kernels
COMMAND = [sys.executable, "-m", "vdenoise"]


def write_inputs():
    """A still scene, clean and noisy, as 4:2:0 Y4M and as folders of colour images."""
    random = np.random.RandomState(1)  # whose stream no NumPy will change
    scene = random.uniform(30, 220, (1, SIDE // 8, SIDE // 8)).repeat(8, 1).repeat(8, 2)
    clean = scene.repeat(FRAMES, 0)
    for name, sigma in ("clean", 0), ("noisy", 8):
        samples = clean[..., None] + random.normal(0, sigma, (*clean.shape, 3))
        Path(name).mkdir()
        with Path(f"{name}.y4m").open("wb") as file:
            file.write(f"YUV4MPEG2 W{SIDE} H{SIDE} F25:1 Ip A1:1 C420jpeg\n".encode())
            for number, picture in enumerate(samples.round().clip(0, 255).astype(np.uint8)):
                planes = picture[..., 0], picture[::2, ::2, 1], picture[::2, ::2, 2]
                file.write(b"FRAME\n" + b"".join(plane.tobytes() for plane in planes))
                cv2.imwrite(f"{name}/{number:02}.png", picture)


def names():
    return {name: _describe(getattr(vdenoise, name)) for name in vdenoise.__all__}


def _describe(thing):
    if not inspect.isclass(thing):
        return _signature(thing) if callable(thing) else None
    if issubclass(thing, Exception):
        return {"is a": dict.fromkeys((base.__name__ for base in thing.__mro__[1:-2]), True)}
    members = (name for name in dir(thing) if name[0] != "_" or name in ("__enter__", "__exit__"))
    facts = _signature(thing)
    if is_dataclass(thing):
        facts["fields"] = [field.name for field in fields(thing)]
    facts["members"] = {
        name: _signature(member) if inspect.isfunction(member := getattr(thing, name)) else None
        for name in members
    }
    return facts


def _signature(function):
    every = inspect.signature(function).parameters.values()
    named = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "required": " ".join(p.name for p in named if p.default is p.empty),
        "keywords": {
            p.name: None if p.default is p.empty else repr(p.default)
            for p in named
            if p.kind != p.POSITIONAL_ONLY
        },
    }


def _run(*words):
    return subprocess.run(
        [*COMMAND, *words], stdin=subprocess.DEVNULL, capture_output=True, text=True
    )


def commands():
    """As their help gives them."""
    listed = _run("--help").stdout
    facts = {"vdenoise": {"flags": _flags(listed)}}
    for name in re.findall(r"^  (\w\S*)", listed.partition("Commands:")[2], re.MULTILINE):
        text = _run(name, "--help").stdout
        arguments = text.splitlines()[0].partition("[OPTIONS]")[2].replace("...", "").split()
        facts[name] = {"arguments": arguments, "flags": _flags(text)}
    refusal = _run("denoise", "in", "out", "--method", "?").stderr
    facts["methods"] = dict.fromkeys(re.findall(r"'(\w[\w-]+)'", refusal), True)
    return facts


def _flags(text):
    flags = {}
    for entry in re.split(r"\n  (?=-)", text.partition("\nCommands:")[0])[1:]:
        spellings, value = re.match(r"(-[\w-]+(?:(?:,| /) -[\w-]+)*)(?: (\S+))?", entry).groups()
        facts = {"takes a value": bool(value)}
        if value and "|" in value:
            facts["choices"] = dict.fromkeys(value.strip("[]").split("|"), True)
        if default := re.search(r"\[default: (.*?)\]|on port (\d+)", " ".join(entry.split())):
            facts["default"] = default[1] or default[2]
        flags |= dict.fromkeys(re.findall(r"-[\w-]+", spellings), facts)
    return flags


def statuses():
    lines = [
        "",
        "--version",
        "denoise noisy.y4m",
        "denoise noisy.y4m new.y4m --nonsense",
        "denoise noisy.y4m new.y4m --grain 2",
        "denoise absent.y4m new.y4m",
        "denoise noisy.y4m clean.y4m",
        "denoise absent.y4m --output-dir batch",
        "compare clean.y4m noisy.y4m --quiet --report one.csv --report two.json",
        "live",
    ]
    facts = {f"vdenoise {line}".strip(): _run(*line.split()).returncode for line in lines}
    facts |= {each.name: _interrupt(each) for each in (signal.SIGINT, signal.SIGTERM)}
    return facts | {"live, SIGINT": _interrupt_live()}


def _interrupt(number):
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*COMMAND, "denoise", "-", "new.y4m"], **pipes) as process:
        # Part of a frame, and more than a pipe holds, so the command is reading once it is written.
        process.stdin.write(b"YUV4MPEG2 W2048 H2048 F25:1 Cmono\nFRAME\n" + bytes(3 << 20))
        process.stdin.flush()
        process.send_signal(number)
        return process.wait(PATIENCE)


def _interrupt_live():
    words = [*COMMAND, "live", "noisy.y4m", "-", "--loop", "--quiet"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.read(2 * SIDE * SIDE)  # more than a frame
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=PATIENCE)
        return process.returncode


def noise():
    opened = []
    planes = vdenoise.measure_file("noisy.y4m", on_open=lambda: opened.append(True))
    printed = _run("noise", "noisy.y4m", "--json")
    return {
        "measure_file": shape(planes),
        "on_open": opened,
        "status": printed.returncode,
        "--json": shape(json.loads(printed.stdout)),
    }


def _stored(name):
    report = json.loads(Path(f"{name}.json").read_text())
    with Path(f"{name}.csv").open() as file:
        return {"version": report["version"], "json": shape(report), "csv": next(csv.reader(file))}


def _reported(name, function, *arguments, **options):
    calls = []
    result = function(
        *arguments,
        reports=[f"{name}.json", f"{name}.csv"],
        on_progress=lambda *counts: calls.append(counts),
        **options,
    )
    facts = _stored(name) | {"on_progress": f"from {calls[0]} to {calls[-1]}"}
    return result, facts


def comparisons():
    report, yuv = _reported("compare", vdenoise.compare, "clean.y4m", "noisy.y4m")
    _, rgb = _reported("compare-rgb", vdenoise.compare, "clean", "noisy")
    return {"yuv": yuv, "rgb": rgb, "Report": shape(report), "rows": shape(list(report.rows()))}


def denoising():
    run = vdenoise.denoise_file
    summary, scored = _reported("denoise", run, "noisy.y4m", "a.y4m", reference="clean.y4m")
    _, estimated = _reported("estimate", run, "noisy.y4m", "b.y4m")
    quantized, method = _reported("method", run, "noisy.y4m", "c.y4m", method="lloyd-max")
    return {
        "with a reference": scored,
        "without": estimated,
        "lloyd-max": method | {"bit_rate": shape(quantized.bit_rate)},
        "Summary": shape(summary, 3),
    }


def warning():
    Path("cut.y4m").write_bytes(Path("noisy.y4m").read_bytes()[:-1])
    heard = []
    summary = vdenoise.denoise_file("cut.y4m", "heard.y4m", on_warning=heard.append)
    with warnings.catch_warnings(record=True, action="always") as issued:
        vdenoise.denoise_file("cut.y4m", "issued.y4m")
    return {
        "on_warning": shape(heard),
        "Summary.warnings": shape(summary.warnings),
        "is issued": any(issubclass(each.category, vdenoise.VdenoiseWarning) for each in issued),
    }


def live():
    frames, statuses, notices = queue.Queue(), queue.Queue(), queue.Queue()
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(
            vdenoise.denoise_live,
            "noisy.y4m",
            "live.mkv",
            loop=True,
            preview=0,
            reports=["live.json", "live.csv"],
            stop=stop,
            on_frame=frames.put,
            on_status=statuses.put,
            on_notice=notices.put,
            on_warning=notices.put,
        )
        run.add_done_callback(lambda run: [each.put(None) for each in (frames, statuses, notices)])

        def take(source):
            return source.get(timeout=PATIENCE) or run.result()  # which raises the run's error

        try:
            while not (url := re.search(r"http://127\.0\.0\.1:\d+", take(notices))):
                pass
            frame = take(frames)
            while (status := take(statuses)).sigma is None:
                pass
            preview = asyncio.run(asyncio.wait_for(_visit(url[0]), PATIENCE))
        finally:
            stop.set()
    layout = frame.format
    return {
        "on_frame": shape(frame),
        "format": repr((layout.family, layout.depth, layout.subsampling, layout.plane_names)),
        "planes": repr([plane.shape for plane in frame.planes]),
        "LiveStatus": shape(status),
        "LiveSummary": shape(run.result()) | {".warnings": []},  # a busy machine causes some
        "reports": _stored("live"),
        "preview": preview,
    }


async def _visit(url):
    facts = {}
    async with aiohttp.ClientSession() as session:
        for route in "/", "/page.css", "/page.js":
            async with session.get(url + route) as response:
                facts[route] = f"{response.status} {response.content_type}"
        async with session.ws_connect(f"{url}/stream") as socket:
            await socket.send_json({"strength": 1.5})
            await socket.send_json({"ready": True})
            stream = facts["/stream"] = {}
            while not stream.keys() >= {"pictures", "status"}:
                message = (await socket.receive()).data
                if isinstance(message, bytes):
                    split = 4 + int.from_bytes(message[:4], "little")
                    stream["pictures"] = [_jpeg(message[4:split]), _jpeg(message[split:])]
                elif (status := json.loads(message))["strength"] == 1.5 and status["sigma"]:
                    stream |= {"version": status["version"], "status": shape(status)}
    return facts


def _jpeg(data):
    picture = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)
    return f"begins {data[:2].hex()}, {picture.shape}"


PROBES = [names, commands, statuses, noise, comparisons, denoising, warning, live]
