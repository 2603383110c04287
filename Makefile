BIN := .venv/bin
INSTALLED := .venv/installed
READY := .venv/ready
LOWEST := .venv/lowest
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
WORKERS := -n auto --maxprocesses 4 --dist worksteal
PYTEST := $(BIN)/pytest $(WORKERS)

.PHONY: install setup demo docs lint test test-slow test-lowest bench papers

# What a user needs. Python then compiles only the modules that it imports.
install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@test -x $(BIN)/python || sh .ci/make-venv
	$(PIP) --no-compile -e .
	@touch $@

# That, and the tools for tests, lint and benchmarks.
setup: $(READY)

$(READY): pyproject.toml
	@test -x $(BIN)/python || sh .ci/make-venv
	$(PIP) -e '.[dev]'
	@touch $(INSTALLED) $@

demo: install
	$(BIN)/econbayes demo --report

docs: setup
	$(BIN)/python docs/site/build.py

# mypy reads the packages through a link, so that the checkout may have any name.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	@mkdir -p .venv/typing && ln -sfn "$(CURDIR)" .venv/typing/econbayes
	MYPYPATH=.venv/typing $(BIN)/mypy -p econbayes.bayes -p econbayes.models -p econbayes.samplers

test: setup
	$(PYTEST) $(ARGS)

test-slow: setup
	$(PYTEST) -m slow $(ARGS)

# The quick tests on the lowest version of each library that pyproject.toml allows.
test-lowest: setup
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e '.[dev]'
	NUMBA_CACHE_DIR="$(abspath $(LOWEST))/kernels" $(LOWEST)/bin/pytest $(WORKERS) $(ARGS)

bench: setup
	$(BIN)/python -m benchmarks $(ARGS)

papers: setup
	@$(BIN)/python -m papers $(ARGS)
