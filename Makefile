# Each target sets up .venv with what it needs. Only Python 3.11 or later is required.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow docs lint bench

demo: .venv/with-maps
	$(BIN)/multireg analyze example --report report.html
	$(BIN)/multireg project example --years 30 --report projection.html \
		--boundaries datasets/example/boundaries.geojson

# The tests run in parallel, so each process keeps to one thread.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto

test: .venv/with-test
	$(PYTEST) --dist worksteal -m "not slow" $(ARGS)

test-slow: .venv/with-test
	$(PYTEST) --dist loadfile -m slow $(ARGS)

docs: .venv/with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site
	@echo "The manual starts at build/site/docs/index.html."

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/with-bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
