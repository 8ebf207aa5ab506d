PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/pip install --quiet --disable-pip-version-check

.PHONY: demo test lint lint-python lint-javascript bench

demo: .venv/demo
	$(BIN)/ogcapi demo $(ARGS)

test: .venv/dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not slow and not shared" $(ARGS)

lint: lint-python lint-javascript

lint-python: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run --settings tests.settings

lint-javascript: node_modules/installed
	node_modules/.bin/eslint --max-warnings 0 .

bench: .venv/dev
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Each is a stamp, named after the extra that it installs.
.venv/demo .venv/dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable ".[$(@F)]"
	touch $@

# A lock file would record the address of whichever registry this machine uses.
node_modules/installed: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@
