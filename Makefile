PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test quick docs reference bench
.PRECIOUS: .venv/%-installed

demo: .venv/core-installed
	$(BIN)/econ-env compare monetary
	$(BIN)/econ-env solve monetary

test: .venv/test-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(PYTEST)

quick: .venv/test-installed
	$(BIN)/ruff check .
	$(PYTEST) -m "not slow"

docs: .venv/docs-installed
	$(BIN)/sphinx-build --fail-on-warning --keep-going --quiet docs build/docs

reference: .venv/core-installed
	$(BIN)/python docs/reference.py > docs/reference.md

bench: .venv/bench-installed
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/%-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@ .venv/core-installed
