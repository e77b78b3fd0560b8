# Every target sets up what it needs. `make` alone lists them.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraints constraints.txt
# Tests start the operator often, and without cached bytecode each start takes three times as long.
unexport PYTHONDONTWRITEBYTECODE
# As the `shorthop` command does for itself.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: help plan demo playground test test-offline test-cluster lint crds soak bench-cluster \
	setup programs constraints

help:
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-14s %s\n", $$1, $$2}' Makefile

plan: $(VENV)/.runtime ## Plan the first example; needs only Python
	$(BIN)/shorthop plan examples/quickstart

demo: $(VENV)/.runtime ## Run the first example on a local control plane
	@$(BIN)/python -m hack.demo

playground: $(VENV)/.runtime ## The demo, left running until Ctrl-C
	@$(BIN)/python -m hack.demo --keep

test: setup programs ## Run every test
	@$(BIN)/python -m hack.run_tests $(ARGS)

test-offline: setup ## Run the tests that need no cluster
	$(BIN)/python -m pytest --ignore tests/cluster $(ARGS)

test-cluster: setup programs ## Run the tests on the local control plane
	$(BIN)/python -m pytest tests/cluster $(ARGS)

lint: setup ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p shorthop -p shorthop_plugins -p hack -p benchmarks
	$(BIN)/lint-imports

crds: $(VENV)/.runtime ## Generate crds/ and the chart's copy from the schemas
	$(BIN)/python -m shorthop.api.crds

soak: setup programs ## Run the operator under churn and faults
	$(BIN)/python -m tests.cluster.soak $(ARGS)

bench-cluster: setup programs ## Compare with kube-scheduler on the local control plane
	$(BIN)/python -m benchmarks.cluster $(ARGS)

constraints: $(BIN)/uv ## Pin new dependencies; ARGS=--upgrade moves every pin
	echo uv | $(BIN)/uv pip compile pyproject.toml - --all-extras --universal --quiet \
		--python-version 3.11 --no-header --no-annotate --output-file constraints.txt $(ARGS)

setup: $(VENV)/.dev ## Install the development tools

programs: $(VENV)/.runtime
	@$(BIN)/python -m hack.localcluster >/dev/null

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Shorthop needs Python 3.11 or newer; name one with PYTHON=")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: $(VENV)/.runtime
	$(INSTALL) --editable '.[dev]'
	@touch $@
