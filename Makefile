# Each target sets up the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
ENDS ?= .venv
TESTS ?= tests

.PHONY: demo test lint docs bench test-checked test-oldest test-newest

demo: $(VENV)/.base
	$(BIN)/python examples/eyes_open_closed.py

test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto

test-checked: $(VENV)/.dev
	SKLEARN_CFC_CHECK_BOUNDS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto tests/kernels

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.dev
	rm -rf docs/_build docs/api docs/gallery docs/tutorial
	OPENBLAS_NUM_THREADS=1 TQDM_DISABLE=1 $(BIN)/python -m sphinx -W --keep-going -E -q -b html docs docs/_build/html

bench: .venv-bench/.ready
	.venv-bench/bin/python benchmarks/speed.py

test-oldest test-newest: test-%: $(ENDS)-%/.ready
	OPENBLAS_NUM_THREADS=1 $(ENDS)-$*/bin/python -m pytest -q -p no:cacheprovider $(TESTS)

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@

.venv-bench/.ready: pyproject.toml benchmarks/peers.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install -q -r benchmarks/peers.txt -e .
	touch $@

# The tests run from the checkout, so these two get only the dependencies, as pyproject.toml has them.
BOUNDS = grep -oE '"[a-z-]+(\[distributed\])?>=[0-9.]+"' pyproject.toml | grep -v setuptools | tr -d '"'
TEST_TOOLS = pytest hypothesis pybv statsmodels

# Every "name>=x" becomes "name==x". Those versions need Python 3.11 or 3.12.
$(ENDS)-oldest/.ready: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(BOUNDS) | sed 's/>=/==/' > $(@D)/versions.txt
	$(@D)/bin/python -m pip install -q -r $(@D)/versions.txt $(TEST_TOOLS)
	touch $@

$(ENDS)-newest/.ready: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(BOUNDS) > $(@D)/versions.txt
	$(@D)/bin/python -m pip install -q -r $(@D)/versions.txt $(TEST_TOOLS)
	touch $@
