ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
INSTALL := $(BIN)/pip install --disable-pip-version-check --editable
SEEDS ?= 100000
WEB ?= 8000
# Many tests wait, so even two cores have room for four workers. With 0 they run one by one.
WORKERS ?= 4

.PHONY: demo live test setup lint platforms soak endurance fuzz bench bench-loss figures generated

demo: .venv/core
	$(BIN)/launcher run configs/paper5.json

live: .venv/web
	$(BIN)/launcher run configs/microgrid-live.json --follow --play configs/microgrid-live.csv \
		--duration 45 --web $(WEB)

# Keep compiled files: the tests start hundreds of processes.
test: export PYTHONDONTWRITEBYTECODE :=
# The workers fill the cores already, and BLAS's own threads would spin against them.
test: export OPENBLAS_NUM_THREADS := 1
# With PYTEST_ARGS set, even to nothing, the slow tests run too.
test: PYTEST_ARGS ?= -m "not slow"
test: setup
	$(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal $(PYTEST_ARGS)

setup: .venv/installed

# Each of these files marks an install, so that a target fetches only what it needs.
.venv/created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "This needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	@touch $@

.venv/core: pyproject.toml | .venv/created
	$(INSTALL) .
	@touch $@

.venv/web: pyproject.toml | .venv/created
	$(INSTALL) '.[web]'
	@touch $@ .venv/core

.venv/installed: pyproject.toml | .venv/created
	$(INSTALL) '.[lab,schedule,web,test]'
	@touch $@ .venv/web .venv/core

lint: setup
	$(BIN)/pip install --quiet --editable '.[lint]'
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs root, Docker, micromamba and cgroups of version 1. It installs the rest in build/platforms.
platforms: export PYTHONDONTWRITEBYTECODE :=
platforms: setup
	$(BIN)/pytest --verbose --no-skips $(PYTEST_ARGS) tests/platforms

soak: setup
	$(BIN)/python -m tests.faults.soak --seeds $(SEEDS)

# With ENDURANCE_ARGS='--real-loss 0.1' it needs root, nftables and iproute2.
endurance: setup
	$(BIN)/python -m tests.faults.endurance $(ENDURANCE_ARGS)

fuzz: setup
	$(BIN)/pip install --quiet atheris
	mkdir -p build/corpus build/lines build/imports build/others build/calls build/options
	$(BIN)/python -m tests.agent.network.fuzz build/corpus -max_total_time=600 -max_len=1400
	$(BIN)/python -m tests.agent.console.fuzz build/lines -max_total_time=120 -max_len=600
	$(BIN)/python -m tests.launcher.importers.fuzz build/imports -max_total_time=180 -max_len=1500
	$(BIN)/python -m tests.launcher.fuzz build/others -max_total_time=180 -max_len=3000
	$(BIN)/python -m tests.agent.runtime.fuzz build/calls -max_total_time=180 -max_len=900
	$(BIN)/python -m tests.launcher.cli.fuzz build/options -max_total_time=180 -max_len=600

# The peer also needs MPI: on Debian, openmpi-bin and libopenmpi-dev.
# The sections behind a packet filter need root, nftables and iproute2. To measure Gloo too, install
# torch in .venv-peer, or add `--loss-peer PYTHON` to BENCH_ARGS. What was left out is listed last.
bench: setup .venv-peer/installed
	$(BIN)/python -m compileall -q agent launcher
	$(BIN)/python -m benchmarks --peer .venv-peer/$(SCRIPTS)/python $(BENCH_ARGS)

# Only the sections behind a packet filter. It installs no peer: name one with --loss-peer.
bench-loss: setup
	$(BIN)/python -m benchmarks --only loss loss-iteration loss-lab arrays robots following \
		loss-tracking loss-schedule neighbour discovery $(BENCH_ARGS)

.venv-peer/installed:
	$(PYTHON) -m venv .venv-peer
	.venv-peer/$(SCRIPTS)/pip install --quiet disropt mpi4py
	@touch $@

figures: setup
	$(BIN)/python -m benchmarks.figures docs/figures

# Files that are checked in, and that tests hold to the code.
generated: setup
	$(BIN)/launcher export compose configs/paper5.json -o . --force
	$(BIN)/launcher schema > agent/config.schema.json
	$(BIN)/python -m scripts.reference docs/reference
