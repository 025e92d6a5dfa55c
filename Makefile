# Each target sets up what it needs in .venv. Only Python 3.11+ and make are required.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench conformance platforms docs clean

demo: .venv/has-swr
	$(BIN)/swr demo -o demo.png

test: .venv/has-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench
	$(BIN)/python -m profiling.bench $(ARGS)

conformance: .venv/has-peers
	$(BIN)/python -m conformance $(ARGS)

platforms: .venv/has-swr
	$(BIN)/python -m platforms windows draw
	$(BIN)/python -m platforms windows test
	$(BIN)/python -m platforms aarch64 draw
	$(BIN)/python -m platforms aarch64 test

docs: .venv/has-swr
	$(BIN)/python -m docs.knob_tables
	$(BIN)/python -m docs.speed_chart

clean:
	rm -rf .venv .platforms build dist demo.png *.egg-info

.venv/has-swr: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q swr
	touch $@

.venv/has-%: .venv/has-swr
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
