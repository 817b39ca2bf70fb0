PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COMMA := ,
PACKAGES := scheduler hal sim_radio
DECLARATIONS := $(shell find $(PACKAGES) -name '*.pxd')

.PHONY: demo dev kernels test lint bench fuzz clean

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
BENCH ?= solver greedy_quality daemon footprint standby radio front_end modem tables closed_loop
bench: dev
	@for name in $(BENCH); do $(BIN)/python -m benchmarks.$$name || status=1; done; exit $$status

# `make fuzz FUZZ=traces FUZZ_S=600` runs one of them, for longer.
FUZZ ?= $(shell $(BIN)/python -c 'from tests.fuzz import TARGETS; print(*TARGETS)')
FUZZ_S ?= 120
fuzz: dev
	$(BIN)/pip install --quiet --disable-pip-version-check atheris
	@for name in $(FUZZ); do $(BIN)/python -m tests.fuzz $$name build/fuzz/$$name \
		-max_total_time=$(FUZZ_S) -timeout=20 -print_final_stats=1 || status=1; done; exit $$status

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

$(VENV)/kernels.stamp: $(DECLARATIONS) $(DECLARATIONS:.pxd=.py) $(shell find $(PACKAGES) -name '*.pyx') | $(VENV)/install.stamp
	@if [ -n "$$(find $^ setup.py -newer $@)" ]; then $(MAKE) --no-print-directory kernels; fi
	@touch $@
