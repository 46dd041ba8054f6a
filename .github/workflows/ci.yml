# What .ci/run does, on three systems. The tests that need the public test material or MediaMTX skip here.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  suite:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.14"  # the newest for which the tests' dependencies have wheels
      - if: runner.os == 'Linux'
        run: >
          sudo apt-get update -qq && sudo apt-get install -qq --yes --no-install-recommends ffmpeg
          aom-tools dav1d python3-gi gir1.2-gst-rtsp-server-1.0 gstreamer1.0-plugins-base gstreamer1.0-plugins-good
      - if: runner.os == 'macOS'
        run: brew install ffmpeg
      - if: runner.os == 'Windows'
        run: choco install --no-progress ffmpeg
      - run: python -m pip install --editable ".[dev]"
      - if: runner.os == 'Linux'
        run: ruff check . && ruff format --check . && mypy
      - run: python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.14"
      - run: python -m pip install uv
      - run: python -m tools.release.check_wheel --lowest 3.11 3.11 3.12 3.13 3.14 3.15
