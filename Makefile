PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
# Many short processes start: without cached bytecode each compiles the portal again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test bench lint openapi lock

run: .venv/installed
	@exec $(BIN)/portal demo --port $(PORT)

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup $(ARGS)

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	DJANGO_SETTINGS_MODULE=tests.settings $(BIN)/python manage.py makemigrations --check --dry-run

openapi: .venv/installed-dev
	$(BIN)/portal spectacular --format openapi-json --fail-on-warn --file docs/openapi.json \
		--settings tests.settings --pythonpath .

lock: $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing the dependencies in .venv"
	@$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable .
	@touch $@

# The tests compile what they import; compiling all the rest would double the wait.
.venv/installed-dev: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing the dependencies and test tools in .venv"
	@$(BIN)/pip install --quiet --disable-pip-version-check --no-compile \
		--constraint requirements.lock --editable '.[dev]'
	@touch .venv/installed $@

# For the sign-on tests. Canaille's own `tests` package would hide ours.
.venv/installed-identity-provider: .venv/installed-dev
	@$(BIN)/pip install --quiet --disable-pip-version-check --no-compile \
		--constraint requirements.lock --editable '.[identity-provider]'
	@rm -rf .venv/lib/python*/site-packages/tests
	@touch $@
