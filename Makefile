PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench fuzz lock

demo: $(BIN)/.installed
	$(BIN)/edxl-gateway demo $(ARGS)

test: $(BIN)/.dev-installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(BIN)/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(BIN)/.dev-installed
	$(BIN)/python -m bench $(ARGS)

fuzz: $(BIN)/.installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[fuzz]'
	$(BIN)/python -m fuzz $(ARGS)

# Keeps the versions that still fit pyproject.toml. ARGS=--upgrade takes the newest.
lock: | $(BIN)/python
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --output-file constraints.txt --quiet --all-extras --no-annotate \
		--universal --python-version 3.11 --custom-compile-command 'make lock' $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(BIN)/.dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ $(BIN)/.installed
