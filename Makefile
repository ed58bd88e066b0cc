PYTHON ?= python3
BIN := .venv/bin
RUST := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)

.PHONY: demo test test-oldest lint bench

demo: .venv/built
	$(BIN)/outsurv demo

test: .venv/built
	cargo test --locked -p outsurv-core
	$(BIN)/pytest

# The oldest polars that pyproject.toml allows, put ahead of the newest on the path.
test-oldest: .venv/built
	$(BIN)/pip install --quiet --upgrade --target .venv/oldest \
		polars==$$(sed -n 's/.*"polars>=\([0-9.]*\).*/\1/p' pyproject.toml)
	PYTHONPATH=.venv/oldest $(BIN)/pytest -q \
		$(patsubst %,tests/test_%.py,expressions comparisons lazy life_table counts decompose read_files cli)

lint: .venv/built
	cargo fmt --check
	PYO3_PYTHON=$(CURDIR)/$(BIN)/python cargo clippy --locked --all-targets -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/built
	$(BIN)/pip install --quiet --group bench
	$(BIN)/python -m benches $(ONLY)

.venv/built: pyproject.toml $(RUST)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "pip>=25.1"
	@echo "Building outsurv. The first time takes a few minutes."
	$(BIN)/pip install --quiet --group dev --editable ".[plot,cluster]"
	touch $@
