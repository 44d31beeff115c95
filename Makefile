PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint lowest

install: .venv/installed

# Each stamp stands for one install. That for development holds all that the demo needs.
.venv/installed: EXTRAS := [dev]
.venv/installed .venv/installed-for-demo: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".$(EXTRAS)"
	touch $@ .venv/installed-for-demo

demo: .venv/installed-for-demo
	$(BIN)/gridanneal demo

# Compiling first keeps it out of the tests' time limits.
test: install
	$(BIN)/python -c "from gridanneal.solvers import anneal, samplers; anneal.warm_up(); samplers.warm_up()"
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# mypy and import-linter cannot follow the package-dir mapping, so they read a copy laid out as the wheel is.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	tree=$$(mktemp -d) && cp -R src/gridanneal $$tree/ && cp -R data flows schemas tasks $$tree/gridanneal/ \
	  && MYPYPATH=$$tree $(BIN)/mypy -p gridanneal && PYTHONPATH=$$tree $(BIN)/lint-imports --no-cache --no-logo; \
	  status=$$?; rm -r $$tree; exit $$status

lowest:
	PYTHON=$(PYTHON) .ci/lowest
