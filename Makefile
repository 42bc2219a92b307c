PYTHON ?= python3
PORT ?= 8000
VENV := .venv
BIN := $(VENV)/bin
BENCHMARKS ?= $(if $(QUICK),,ten_years year)
TECWEB_HOME ?= $(CURDIR)/.tecweb

.PHONY: run test test-oldest lint bench pin

run: $(VENV)/base.done
	TECWEB_HOME="$(TECWEB_HOME)" exec $(BIN)/tecweb serve --demo --port $(PORT)

# Three processes on two cores, because browsers, workers and servers are often waited for.
test: $(VENV)/dev.done
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

# The same tests, with each dependency at its lower bound in pyproject.toml.
test-oldest: .venv-oldest/done
	.venv-oldest/bin/pytest -n 3 --dist worksteal $(ARGS)

# mypy loads the settings to check queries against the models, so it gets a home of its own.
lint: $(VENV)/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	TECWEB_HOME="$(CURDIR)/.mypy_cache/home" $(BIN)/mypy

# QUICK=1 takes smaller inputs and one round, and needs no PostgreSQL or Redis.
bench: $(VENV)/dev.done .venv-peers/done
	$(BIN)/python -m tests.benchmarks.many_days $(if $(QUICK),--quick)
	$(BIN)/python -m tests.benchmarks.peers --peer-python .venv-peers/bin/python $(if $(QUICK),--rounds 1)
	for name in $(BENCHMARKS); do $(BIN)/python -m tests.benchmarks.$$name || exit; done

# After a change to the dependencies in pyproject.toml. Needs uv.
PIN := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
pin:
	$(PIN) --extra iri --extra s3 --group dev -o requirements/dev.txt
	$(PIN) --constraint requirements/dev.txt -o requirements/base.txt
	$(PIN) --constraint requirements/dev.txt --extra iri --extra s3 -o requirements/docker.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("tecweb needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.done: requirements/%.txt pyproject.toml | $(BIN)/pip
	@echo "Installing the packages of $< into $(VENV); this takes a minute or two."
	@$(BIN)/pip install --quiet --disable-pip-version-check --no-deps -r $< -e .
	@$(BIN)/python -m compileall -q processing tecweb
	@touch $@

.venv-oldest/done: pyproject.toml
	$(PYTHON) -m venv --clear --upgrade-deps .venv-oldest
	$(PYTHON) -m tests.oldest > .venv-oldest/bounds.txt
	.venv-oldest/bin/pip install --quiet -c .venv-oldest/bounds.txt -e '.[iri,s3]' --group dev
	@touch $@

.venv-peers/done: requirements/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --disable-pip-version-check -r $<
	@touch $@
