PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
AT_THE_FLOORS := tests/recordings tests/learning/forest tests/learning/models tests/tasks/test_predict.py

.PHONY: demo install test integration floors newest lint docs benchmark

demo: install
	$(BIN)/python run.py experiment=quick

install: .venv/.installed

test: .venv/.installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

# Whole studies, the wheel, launchers, SLURM, Dask, a browser and the real recordings.
integration: .venv/.installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m integration -rs

# The demo and the readers' tests, on the oldest releases that pyproject.toml allows. Those
# use parts of newer libraries that are deprecated by now.
floors:
	$(PYTHON) -m venv --clear .venv-floors
	.venv-floors/bin/pip install --quiet --constraint floors.txt --editable \
		".[devices,dask,optuna,mlflow]" hypothesis lightgbm odfpy pytest xlwt
	.venv-floors/bin/python run.py experiment=quick
	.venv-floors/bin/python -m pytest -W ignore::DeprecationWarning $(AT_THE_FLOORS)

# The demo and the numerical tests, on the newest releases that pyproject.toml allows.
newest:
	$(PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/pip install --quiet --editable ".[devices]" \
		hypothesis lightgbm neurokit2 odfpy pytest pytest-xdist xlwt
	.venv-newest/bin/python run.py experiment=quick
	.venv-newest/bin/python -m pytest --numprocesses 2 --dist loadfile tests/features tests/learning

docs: .venv/.installed-dev
	$(BIN)/mkdocs build --strict

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/.installed-dev
	$(BIN)/python scripts/benchmark.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "tiltcast needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.13")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[devices]"
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[dev]"
	touch $@ .venv/.installed
