PYTHON ?= python3
BIN := .venv/bin

EXTRAS := plot,cluster,mqtt,ros,dev
LOWEST := .venv-lowest
NATIVE := $(wildcard gnomp/_native/*.h gnomp/_native/*.cpp)
LIBRARY := gnomp/_native/lib/plain.so
STEP_TESTS := tests/gnomp/test_steps.py tests/gnomp/test_likelihood.py tests/gnomp/test_native.py

.PHONY: run setup test test-sanitized test-aarch64 test-lowest

run: setup
	$(BIN)/gnomp-radar demo

setup: $(LIBRARY)

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(NATIVE)
	$(BIN)/python gnomp/_native/build.py --strict
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# The compiled steps under AddressSanitizer and UBSan. It needs g++. Python itself leaks by design.
test-sanitized: setup
	$(BIN)/python gnomp/_native/build.py --strict --sanitize --output build/sanitized
	LD_PRELOAD="$$(g++ -print-file-name=libasan.so) $$(g++ -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 GNOMP_STEPS_DIR=build/sanitized $(BIN)/pytest --capture sys $(STEP_TESTS)

# The estimator's tests on an emulated 64-bit ARM. It needs Debian, and its package qemu-user.
test-aarch64: setup
	.ci/aarch64 $(STEP_TESTS) tests/gnomp/test_frame.py tests/gnomp/test_reference.py

# The tests, with every dependency at the lowest version that pyproject.toml allows.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest --numprocesses 2 --dist loadfile

$(LIBRARY): $(NATIVE) gnomp/_tuning.py gnomp/_native/build.py | .venv/.installed
	$(BIN)/python gnomp/_native/build.py

.venv/.installed: pyproject.toml
	@echo "Installing into .venv, which takes a minute or two the first time."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	sed -nE 's/.*"([a-z0-9-]+)(\[.*\])?>=([0-9.]+)".*/\1==\3/p' pyproject.toml > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable ".[$(EXTRAS)]"
	touch $@
