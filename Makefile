PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Three more environments, kept inside the first.
VENDORS := $(VENV)/vendors
LABS := $(VENV)/labs
LOWEST := $(VENV)/lowest
UV := $(BIN)/uv

# Braket's SDK must not look for credentials on the network.
export AWS_EC2_METADATA_DISABLED := true

.PHONY: demo test test-vendors test-labs test-lowest lint docs docs-refresh bench package

demo: $(VENV)/.installed
	$(BIN)/gatefid estimate examples/toffoli.qasm --noise damping:0.02 --protocol two-design --estimator textbook
	$(BIN)/gatefid estimate examples/toffoli.qasm --noise damping:0.02

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

test-vendors: $(VENDORS)/.installed
	$(VENDORS)/bin/pytest -q tests/vendors
	$(VENDORS)/bin/pytest -q tests/test_docstrings.py -k Braket

test-labs: $(LABS)/.installed
	$(LABS)/bin/pytest -q --disable-warnings tests/labs

test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -q -n auto --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

docs-refresh: $(VENV)/.installed-dev
	$(BIN)/python -m manual.refresh

package: $(VENV)/.installed-dev
	PYTHON=$(BIN)/python bash .ci/check-package

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(NAMES)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(UV): | $(BIN)/python
	$(BIN)/python -m pip install -q uv

$(VENV)/.installed-dev: pyproject.toml | $(UV)
	$(UV) pip install -q --python $(VENV) -e ".[dev]"
	touch $@ $(VENV)/.installed

$(VENDORS)/.installed: pyproject.toml | $(UV)
	$(UV) venv -q --clear --python $(BIN)/python $(VENDORS)
	$(UV) pip install -q --python $(VENDORS) -e ".[braket,cirq]" --group vendors
	touch $@

$(LABS)/.installed: pyproject.toml | $(UV)
	$(UV) venv -q --clear --python $(BIN)/python $(LABS)
	$(UV) pip install -q --python $(LABS) -e . --group labs
	touch $@

# Wheels only: some old releases of indirect dependencies cannot be built any more.
$(LOWEST)/.installed: pyproject.toml | $(UV)
	$(UV) venv -q --clear --python $(BIN)/python $(LOWEST)
	$(UV) pip compile -q --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--extra all pyproject.toml -o $(LOWEST)/versions.txt
	$(UV) pip install -q --python $(LOWEST) -r $(LOWEST)/versions.txt -e . --group test-tools
	touch $@
