PYTHON ?= python3
VENV ?= .venv
DEMO := build/demo
BIN := $(VENV)/bin
# $(call install,FOLDER) installs into that environment. With UV=uv it uses uv, which is many times quicker than pip.
install = $(if $(UV),$(UV) pip install --python $(1)/bin/python,PYTHONWARNINGS=ignore $(1)/bin/python -m pip install --disable-pip-version-check) --quiet
create = $(if $(UV),$(UV) venv --quiet --allow-existing --python $(PYTHON),$(PYTHON) -m venv) $(1)
INSTALL := $(call install,$(VENV)) --constraint constraints.txt
COMPILE := $(BIN)/python -m compileall -q scheduler worker shared
# One thread for BLAS, as the command has: more would only fight the other test processes.
PYTEST := $(COMPILE) && OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --dist worksteal

.PHONY: demo test test-quick test-lowest test-lowest-quick lint wheel bench docs

demo: $(VENV)/.product
	rm -rf $(DEMO)
	$(BIN)/fleetrel example $(DEMO)
	@# Last month's records come first, so that tonight's run has something to compare with.
	$(BIN)/fleetrel fit $(DEMO)/fleet_last_month.csv --by part --by operator --name nightly --store $(DEMO)/results --quiet
	$(BIN)/fleetrel sweep $(DEMO)/generators.toml --store $(DEMO)/results
	$(BIN)/fleetrel run $(DEMO)/nightly.toml --store $(DEMO)/results --report

test: $(VENV)/.test
	$(PYTEST) --numprocesses 4

test-quick: $(VENV)/.test
	$(PYTEST) --numprocesses auto -m 'not slow'

# With the lowest versions that pyproject.toml allows. The validator of test_schemas needs a later click.
PYTEST_LOWEST := OPENBLAS_NUM_THREADS=1 .venv-lowest/bin/python -m pytest --dist worksteal --disable-warnings \
	--deselect tests/test_deploy.py::test_schemas

test-lowest: .venv-lowest/.test
	$(PYTEST_LOWEST) --numprocesses 4

test-lowest-quick: .venv-lowest/.test
	$(PYTEST_LOWEST) --numprocesses auto -m 'not slow'

# These tools do not follow setuptools' package-dir, so .links shows them the folders as the package fleetrel.
lint: $(VENV)/.lint $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=.links $(BIN)/mypy -p fleetrel
	PYTHONPATH=.links $(BIN)/lint-imports --no-cache --no-logo
	@# mypy has resolved the source's imports, and the tests' are resolved by running them.
	$(BIN)/pyright --pythonpath $(BIN)/python benchmarks tests/conftest.py

wheel: $(VENV)/.lint
	rm -rf dist
	$(BIN)/python -m build --quiet --outdir dist

bench: $(VENV)/.test .venv-peers/.peers
	$(COMPILE)
	$(BIN)/python -m benchmarks.speed --peers .venv-peers/bin/python

docs: $(VENV)/.test
	$(BIN)/python -m fleetrel.scheduler.cli.dictionary > docs/reference/tables.md
	$(BIN)/python tests/test_public_surface.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fleetrel needs Python 3.11 or later: make PYTHON=python3.13")'
	$(call create,$(VENV)) || { rm -f $@; exit 1; }

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	$(COMPILE)
	touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	$(COMPILE)
	touch $@

.venv-lowest/.test: pyproject.toml constraints.txt
	$(call create,.venv-lowest)
	$(PYTHON) .ci/lowest.py > .venv-lowest/lowest.txt
	$(call install,.venv-lowest) --constraint .venv-lowest/lowest.txt --editable '.[test]'
	touch $@

.venv-peers/.peers: benchmarks/peers.txt
	$(call create,.venv-peers)
	$(call install,.venv-peers) --requirement benchmarks/peers.txt
	touch $@
