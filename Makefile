PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COMMA := ,
PACKAGES := scheduler hal sim_radio
DECLARATIONS := $(shell find $(PACKAGES) -name '*.pxd')

.PHONY: demo dev kernels test lint bench clean

demo: $(VENV)/kernels.stamp
	$(BIN)/wpnoma-sim run

dev: $(VENV)/dev.stamp $(VENV)/kernels.stamp

kernels:
	$(BIN)/python setup.py -q build_ext --inplace

test: dev
	$(BIN)/pytest $(PYTEST_ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# `make bench BENCH=solver` runs one of them.
BENCH ?= solver greedy_quality daemon footprint standby radio tables
bench: dev
	@for name in $(BENCH); do $(BIN)/python -m benchmarks.$$name || status=1; done; exit $$status

clean:
	rm -rf $(VENV) build dist *.egg-info
	find $(PACKAGES) \( -name '*.so' -o -name '*.stamp' \) -delete

define install
	$(PYTHON) -m venv $(VENV)
	@echo "Installing wpnoma and compiling its kernels; this takes a minute or two."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable $(1)
	@touch $(VENV)/install.stamp $(VENV)/kernels.stamp $@
endef

$(VENV)/install.stamp: pyproject.toml
	$(call install,".[plot]" "Cython>=3.1$(COMMA)<4" "setuptools>=69")

$(VENV)/dev.stamp: pyproject.toml
	$(call install,".[dev]")

$(VENV)/kernels.stamp: $(DECLARATIONS) $(DECLARATIONS:.pxd=.py) | $(VENV)/install.stamp
	@if [ -n "$$(find $^ setup.py -newer $@)" ]; then $(MAKE) --no-print-directory kernels; fi
	@touch $@
