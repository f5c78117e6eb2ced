PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo quick test lint lowest

demo: .venv/.product
	$(BIN)/fuzzyqp run examples/quickstart.toml

quick: .venv/.test
	$(BIN)/pytest --numprocesses 2 --dist worksteal tests/unit tests/kernels

test: .venv/.test
	$(BIN)/pytest --numprocesses 4 --dist worksteal

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lowest:
	$(PYTHON) -m venv --clear .lowest
	.lowest/bin/python -m pip install --quiet --constraint constraints.txt uv
	.lowest/bin/uv pip install --python .lowest --resolution lowest-direct --editable ".[scip,pandas,serve]"
	.lowest/bin/python tests/lowest_versions.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fuzzyqp needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/.test: .venv/.product
	$(INSTALL) --editable ".[test]"
	@touch $@

.venv/.lint: .venv/.test
	$(INSTALL) --editable ".[lint]"
	@touch $@
