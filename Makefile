PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench fuzz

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
	$(BIN)/pip install --quiet --editable '.[fuzz]'
	$(BIN)/python -m fuzz $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(BIN)/.dev-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(BIN)/.installed
