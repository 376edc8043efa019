PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# The tests start Python hundreds of times. Where the environment forbids bytecode, as many images
# do, each start would compile the engine again. BLAS threads only take the other worker's core.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

.PHONY: demo serve quick test lint bench golden

demo: $(INSTALLED)-product
	$(BIN)/grader demo

serve: $(INSTALLED)-web
	$(BIN)/grader demo --serve

quick: $(INSTALLED)
	$(PYTEST) -m "not slow"

test: lint
	$(PYTEST)
	$(BIN)/grader verify --seeds 2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

golden: $(INSTALLED)
	RENEW_GOLDEN_RESULTS=1 $(BIN)/pytest -q tests/released/test_golden_results.py

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks
	$(BIN)/python -m benchmarks.server
	$(BIN)/python -m benchmarks.similar

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED)-product: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

$(INSTALLED)-web: pyproject.toml | $(BIN)/python
	$(PIP) --editable ".[web]"
	touch $@

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(PIP) --editable ".[dev,dask,nbgrader,web]"
	touch $@ $@-product $@-web
