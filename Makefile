# Each target sets up what it needs in VENV. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmark race soak fit fit-check

demo: $(VENV)/installed
	$(BIN)/python -m tools.samples.demo

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/installed
	$(BIN)/python -m tools.measure.benchmark $(ARGS)

race: $(VENV)/installed-race
	$(BIN)/python -m tools.race $(ARGS)

soak: $(VENV)/installed-dev
	$(BIN)/python -m tools.measure.soak $(ARGS)

fit: $(VENV)/installed-fit
	$(BIN)/python -m tools.fit $(ARGS)

fit-check: $(VENV)/installed-fit
	$(BIN)/python -m pytest tools/fit

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	touch $@ $(VENV)/installed

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ $(VENV)/installed
