PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench package

demo: $(VENV)/.installed
	$(BIN)/gatefid estimate examples/toffoli.qasm --noise damping:0.02 --protocol two-design --estimator textbook
	$(BIN)/gatefid estimate examples/toffoli.qasm --noise damping:0.02

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

package: $(VENV)/.installed-dev
	PYTHON=$(BIN)/python bash .ci/check-package

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.shots
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.drift
	$(BIN)/python -m benchmarks.coverage

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/.installed
