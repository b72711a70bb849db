PYTHON ?= python3
BIN := .venv/bin

.PHONY: run setup test

run: setup
	$(BIN)/gnomp-radar demo

setup: .venv/.installed

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest --numprocesses 2 --dist loadfile

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[plot,cluster,dev]"
	touch $@
