PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DECLARATIONS := $(shell find scheduler -name '*.pxd')

.PHONY: demo dev test lint bench clean

demo: $(VENV)/kernels.stamp
	$(BIN)/wpnoma-sim run

dev: $(VENV)/dev.stamp $(VENV)/kernels.stamp

test: dev
	$(BIN)/pytest $(PYTEST_ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# `make bench BENCH=solver` runs one of them.
BENCH ?= solver daemon footprint standby radio tables
bench: dev
	@for name in $(BENCH); do $(BIN)/python -m benchmarks.$$name || status=1; done; exit $$status

clean:
	rm -rf $(VENV) build dist *.egg-info
	find scheduler -name '*.so' -delete

$(VENV)/install.stamp: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	@echo "Installing wpnoma and compiling its kernels; this takes a minute or two."
	$(BIN)/pip install --quiet --editable . "Cython>=3.1,<4" "setuptools>=69"
	touch $@ $(VENV)/kernels.stamp

# The extras are read from the installed project, so that the kernels are not built twice.
$(VENV)/dev.stamp: $(VENV)/install.stamp
	$(BIN)/pip install --quiet "wpnoma[dev]"
	touch $@

# A compiled module shadows its source, so it is rebuilt whenever the source changes.
$(VENV)/kernels.stamp: $(DECLARATIONS) $(DECLARATIONS:.pxd=.py) | $(VENV)/install.stamp
	@if [ -n "$$(find $^ setup.py -newer $@)" ]; then $(BIN)/python setup.py -q build_ext --inplace; fi
	@touch $@
