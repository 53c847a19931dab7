# Needs only Python 3.11 and make. Both targets build .venv first.
#   make leaderboard [TRACKS="bciciv-2a ..."] [OPTIONS="--subjects 1-3"]
#   make test
PYTHON ?= $(shell python3.11 -c "" 2>/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: leaderboard test lint

leaderboard: .venv/.base
	$(BIN)/bci-bench run $(TRACKS) $(OPTIONS)

test: .venv/.dev
	$(BIN)/python -m pytest --numprocesses auto --dist loadgroup

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/.base: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/.dev: .venv/.base
	$(INSTALL) --editable ".[deep,slurm,dev]"
	touch $@
