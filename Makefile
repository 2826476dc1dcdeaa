PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
LAYERS := analytic numeric verify reports papers

.PHONY: demo test lint bench

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(READY)
	$(BIN)/epiproof report delayed-siqs --out out

test: $(READY)
	$(BIN)/pytest -q -n 2

bench: $(READY)
	$(BIN)/python -m pip install --quiet --requirement benchmarks/requirements.txt
	$(BIN)/python benchmarks/run.py $(ONLY)

# mypy and import-linter need the layers under one folder, as a wheel lays them out.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -Rp api "$$tree/epiproof" && cp -Rp $(LAYERS) "$$tree/epiproof/" && \
	MYPYPATH="$$tree" $(BIN)/mypy -p epiproof && \
	PYTHONPATH="$$tree" $(BIN)/lint-imports --no-cache
