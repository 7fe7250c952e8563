PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint reference benchmark

demo: .venv/has-core
	$(BIN)/rulestore demo

test: .venv/has-test
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

# The tests on real corpora need RULESTORE_CORPORA.
test-slow: .venv/has-test
	$(BIN)/pytest -n 2 --dist loadfile -m slow

# The wheel maps two folders into the package, so the checkers look at a tree that is laid out so.
lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lint && mkdir -p build/lint
	cp -R rulestore benchmarks build/lint && cp -R cli migrations build/lint/rulestore
	cd build/lint && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache rulestore benchmarks
	cd build/lint && ../../$(BIN)/lint-imports --no-cache ../../pyproject.toml

# Writes the reference in docs/commands.md from the commands, and migrations/blank.sql.
reference: .venv/has-core
	$(BIN)/python docs/reference.py
	$(BIN)/python -m rulestore.migrations.blank

benchmark: .venv/has-benchmark
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
