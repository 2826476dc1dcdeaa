PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
LINKS := build/links
LAYERS := analytic numeric verify reports papers

.PHONY: demo test audit lint bench links

$(READY): pyproject.toml | links
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(READY)
	$(BIN)/epiproof report delayed-siqs --out out

test: $(READY)
	$(BIN)/pytest -q -n 2

audit: $(READY)
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python -m audit.run $(OPTIONS)

bench: $(READY)
	$(BIN)/python -m pip install --quiet --requirement benchmarks/requirements.txt
	$(BIN)/python benchmarks/run.py $(ONLY)

# Editors, mypy and import-linter need the layers under one folder, as a wheel lays them out.
links:
	@rm -rf $(LINKS) && mkdir -p $(LINKS)/epiproof
	@for each in $(filter-out %__pycache__,$(wildcard api/*)) $(LAYERS); do \
		ln -s ../../../$$each $(LINKS)/epiproof/; done

lint: $(READY) links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p epiproof
	PYTHONPATH=$(LINKS) $(BIN)/lint-imports --no-cache
