# Needs only Python 3.11 to 3.13 and make. Every target builds .venv first.
#   make leaderboard [TRACKS="bciciv-2a ..."] [OPTIONS="--subjects 1-3"]
#   make test, or make quick for the part that takes under a minute
#   make docs, for the manual in site/manual, or make site, for that beside the real boards
FITS := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))
NAMES := python3.11 python3.12 python3.13 python3 python
PYTHON ?= $(firstword $(foreach name,$(NAMES),$(shell $(name) -c "$(FITS)" 2>/dev/null && echo $(name))))
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest --numprocesses auto --dist worksteal
# Set if .venv is absent or half made, or if its Python is gone or does not fit.
UNFIT := $(shell $(BIN)/python -c "import pip; $(FITS)" 2>/dev/null || echo afresh)

.PHONY: leaderboard test quick lint docs site afresh compiled

leaderboard: .venv/.base
	$(BIN)/bci-bench run $(TRACKS) $(OPTIONS)

test: compiled
	$(PYTEST)

quick: compiled
	$(PYTEST) tests/scoring tests/board tests/tracks tests/results

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# From nothing each time, so that every link is checked and no deleted page stays.
docs: .venv/.docs
	rm -rf site/manual .venv/doctrees
	$(BIN)/python -m sphinx -q -W -c docs/sphinx -d .venv/doctrees docs site/manual

site: docs
	$(BIN)/bci-bench publish --results results/real --to site

# The tests start hundreds of processes, and some systems forbid those to cache their bytecode.
compiled: .venv/.dev
	@$(BIN)/python -m compileall -q bci_bench

afresh:
	@"$(or $(PYTHON),false)" -c "$(FITS)" 2>/dev/null || { \
	  echo "bci-bench needs Python 3.11, 3.12 or 3.13, and found none among: $(or $(PYTHON),$(NAMES))." >&2; \
	  echo "Install one, or name it: make PYTHON=/path/to/python3.12" >&2; exit 2; }
	"$(PYTHON)" -m venv --clear .venv

.venv/.base: pyproject.toml constraints.txt $(UNFIT)
	$(INSTALL) --editable .
	touch $@

.venv/.docs: .venv/.base
	$(INSTALL) --editable ".[docs]"
	touch $@

.venv/.dev: .venv/.base
	$(INSTALL) --editable ".[deep,docs,live,slurm,dev]"
	touch $@ .venv/.docs
