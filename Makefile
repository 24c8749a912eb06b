# Every target sets up what it needs in .venv. PYTHON must be 3.11 or later; pyhdf has wheels up to 3.14.
PYTHON ?= python3
BIN := .venv/bin
# The newest pyhdf has no wheel for macOS before 26, and its source needs HDF4's headers.
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary
# The tests start many processes, and each would compile the package again without cached bytecode.
# There are more processes than two cores, since tests also wait on disks and servers.
PYTEST := env -u PYTHONDONTWRITEBYTECODE $(BIN)/pytest -q -n 3 --dist worksteal

.PHONY: demo test test-slow lint bench docs test-wheel test-lowest test-clients

demo: .venv/core
	$(BIN)/aodlake demo -w demo-warehouse

test: .venv/dev .venv/engines
	$(PYTEST) -m 'not slow'

test-slow: .venv/dev .venv/engines
	$(PYTEST) -m slow

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python tests/lint_sql.py
	$(BIN)/sqlfluff lint --processes 2 --rules layout --ignore parsing sql queries

# make bench ARGS="load query", or make bench GRANULES=folder
bench: .venv/dev
	$(BIN)/python tests/benchmarks/run.py $(ARGS) $(if $(GRANULES),--granules "$(GRANULES)")

docs: .venv/core
	$(BIN)/python docs/generate.py

test-wheel: .venv/dev
	bash tests/installs.sh $(BIN)/python

test-lowest: | $(BIN)/python
	bash tests/lowest.sh $(BIN)/python

# Also needs Java 17, Node, Chromium, and Debian's postgresql, libpostgresql-jdbc-java and odbc-postgresql.
test-clients: .venv/dev .venv/clients
	$(BIN)/pytest -q tests/clients/test_*.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(PIP) -e '.[dev]'
	touch $@ .venv/core

# The older DuckDB releases that BI drivers embed.
.venv/engines: | $(BIN)/python
	$(PIP) --upgrade --target $@.new/1.4 'duckdb==1.4.*'
	$(PIP) --upgrade --target $@.new/1.5 'duckdb==1.5.*'
	mv $@.new $@

.venv/clients: tests/clients/install.sh | $(BIN)/python
	bash $< $(BIN)/python $@
