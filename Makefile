PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: book quick lab test lint bench coverage

book: $(READY)
	$(BIN)/flowfix book --resume

quick: $(READY)
	$(BIN)/flowfix book --resume --quick

lab: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter lab notebooks

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python -m benchmarks.speed

coverage: $(READY)
	$(BIN)/python -m benchmarks.coverage

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
