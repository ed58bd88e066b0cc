PYTHON ?= python3
BIN := .venv/bin
PARALLEL ?= --numprocesses auto --maxprocesses 4 --dist worksteal
RUST := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)

.PHONY: demo test test-oldest lint docs bench

demo: .venv/built
	$(BIN)/outsurv demo

# Many tests start a process. Compiling first spares each of them that work, even where Python is
# set not to write bytecode.
test: .venv/built
	cargo test --locked -p outsurv-core
	$(BIN)/python -m compileall -q python
	$(BIN)/pytest $(PARALLEL) -W error::outsurv.DataWarning

# The lowest versions that pyproject.toml allows, put ahead of the newest on the path.
# The tests on real data are left out: they take long, and reach no other library.
test-oldest: .venv/built
	rm -rf .venv/oldest
	$(BIN)/python .ci/oldest_versions.py > .venv/oldest.txt
	$(BIN)/pip install --quiet --no-warn-conflicts --only-binary :all: --target .venv/oldest \
		--requirement .venv/oldest.txt --group oldest
	OUTSURV_DATA= PYTHONPATH=$(CURDIR)/.venv/oldest $(BIN)/pytest $(PARALLEL) -q -rfE

lint: .venv/built
	cargo fmt --check
	PYO3_PYTHON=$(CURDIR)/$(BIN)/python cargo clippy --locked --all-targets -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/built
	$(BIN)/pip install --quiet --group docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "Open site/index.html."

bench: .venv/built
	$(BIN)/pip install --quiet --group bench
	$(BIN)/python -m benches $(ONLY)

.venv/built: pyproject.toml $(RUST)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "pip>=25.1"
	@echo "Building outsurv. The first time takes a few minutes."
	$(BIN)/pip install --quiet --group dev --editable ".[plot,cluster,formats]"
	touch $@
