PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
PACKAGES := scheduler hal sim_radio
# The test that the package itself makes at import, so the two cannot disagree.
REBUILD_IF_STALE = $(BIN)/python -I scheduler/kernels.py || { \
	echo "Compiling the kernels; the first time takes about a minute."; $(MAKE) -s kernels; }

.PHONY: demo packets dev kernels test test-slow lint bench fuzz simulate soak clean

demo: $(VENV)/install.stamp
	@$(REBUILD_IF_STALE)
	$(BIN)/wpnoma-sim run

SENT := README.md docs/tutorial.md docs/model.md docs/traces.md
packets: $(VENV)/install.stamp
	@$(REBUILD_IF_STALE)
	@rm -rf build/packets && mkdir -p build/packets
	$(BIN)/wpnoma-sim air --air-interface 2 --scenario examples/scenarios/packet-lab.toml \
		--send $(SENT) \
		--received build/packets --plot build/packets/frame.png

dev: $(VENV)/dev.stamp
	@$(REBUILD_IF_STALE)

kernels:
	$(BIN)/python setup.py -q build_ext --inplace

# A process for each core and one more, since many tests wait; so BLAS needs no threads.
# A file stays in one process, to share its fixtures.
test: MARKS = not slow
test-slow: MARKS = slow
test test-slow: dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n $$(($$(getconf _NPROCESSORS_ONLN) + 1)) \
		--maxprocesses 8 --dist loadfile -m "$(MARKS)" $(PYTEST_ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# `make bench BENCH=solver` runs one of them.
BENCH ?= solver lab_frames hybrid power_steps demands greedy_quality slowest_reports daemon neighbours footprint standby radio front_end modem nodes cell cell_pace idle_nodes tables closed_loop twins advice saving_up traffic real_nodes learning sensors
bench: dev
	@for name in $(BENCH); do $(BIN)/python -m benchmarks.$$name || status=1; done; exit $$status

# `make fuzz FUZZ=traces FUZZ_S=600` runs one of them, for longer.
FUZZ ?= $(shell $(BIN)/python -c 'from tests.fuzz import TARGETS; print(*TARGETS)')
FUZZ_S ?= 120
fuzz: dev
	$(INSTALL) atheris
	@for name in $(FUZZ); do $(BIN)/python -m tests.fuzz $$name build/fuzz/$$name \
		-max_total_time=$(FUZZ_S) -timeout=20 -print_final_stats=1 || status=1; done; exit $$status

FRAMES ?= 10000000
SEED ?= 0
simulate: dev
	$(BIN)/python -m tests.faults simulate $(FRAMES) $(SEED)
	$(BIN)/python -m tests.faults station $$(($(FRAMES) / 100)) $(SEED)

SOAK_S ?= 300
soak: dev
	$(BIN)/python -m tests.faults soak $(SOAK_S) $(SEED)

clean:
	rm -rf $(VENV) build dist *.egg-info
	find $(PACKAGES) \( -name '*.so' -o -name '*.stamp' \) -delete

# pip would compile afresh at every install, so that is left to `kernels`, which keeps its work.
# Cython comes first: were its files newer than the C, that would be translated again.
$(VENV)/install.stamp: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	@echo "Installing wpnoma and its libraries."
	$(INSTALL) "Cython>=3.3,<4" "setuptools>=69"
	CC=false $(INSTALL) --editable ".[plot]"
	@rm -f scheduler/kernels.*.stamp
	@touch $@

# Naming the installed package adds its extra without building it again.
$(VENV)/dev.stamp: $(VENV)/install.stamp
	$(BIN)/pip show --quiet wpnoma && $(INSTALL) "wpnoma[dev]"
	@touch $@
