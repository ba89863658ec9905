PYTHON ?= python3
BIN := .venv/bin
# Many tests wait on a screen or a process, so there is one more worker than there are cores. Each has one BLAS thread.
WORKERS = $(shell $(BIN)/python -c 'import os; print(os.cpu_count() + 1)')
# glibc is told to keep the memory of freed arrays, which saves it asking the system again.
MALLOC = MALLOC_TRIM_THRESHOLD_=1000000000 MALLOC_MMAP_THRESHOLD_=33554432
PYTEST = OPENBLAS_NUM_THREADS=1 $(MALLOC) $(BIN)/pytest -n $(WORKERS) --dist worksteal
BENCHMARKS ?= rays volumes eikonal against_gimli processes dense reading growth scoreboard inversion survey_errors geostat anisotropy fwi \
	timelapse amplitudes cmp picking qc terminal crashes peers

.PHONY: demo compiled test trials lint bench picker docs

demo: .venv/installed-report
	@$(BIN)/tuitomo demo

# Otherwise each worker would compile the same kernels.
compiled: .venv/installed-dev
	$(BIN)/python -m compileall -q tuitomo
	$(BIN)/python -m tuitomo.engine.warming paths rays & $(BIN)/python -m tuitomo.engine.warming eikonal volume; wait

test: compiled
	$(PYTEST) -m "not slow"

trials: compiled
	$(PYTEST) -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python -m compileall -q tuitomo
	for name in $(BENCHMARKS); do echo "== $$name"; $(BIN)/python -m benchmarks.$$name || exit 1; done

picker: .venv/installed-train
	OPENBLAS_NUM_THREADS=1 $(MALLOC) $(BIN)/python -m training.train

docs: .venv/installed-dev
	$(BIN)/python -m scripts.reference
	$(BIN)/python -m scripts.screenshots
	$(BIN)/python -m scripts.geometry_drawing

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tuitomo needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
