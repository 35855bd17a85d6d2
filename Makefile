# Every target sets itself up: in the active conda environment if it is named altlib
# (see environment.yml), and otherwise in .venv.

PYTHON ?= python3
ifeq ($(notdir $(CONDA_DEFAULT_ENV)),altlib)
ENV := $(CONDA_PREFIX)
PINS :=
else
ENV := .venv
PINS := --constraint constraints.txt
endif
RUN := "$(ENV)/bin/python" -m
STAMP := build/installed$(if $(PINS),-venv,-conda)

.PHONY: reproduce test figures lab site benchmarks

reproduce: $(STAMP)-core
	"$(ENV)/bin/altlib" reproduce --out out

test: $(STAMP)-test
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) pytest --numprocesses auto --maxprocesses 4 --dist loadscope --nbval --nbval-current-env tests notebooks

figures: $(STAMP)-winds
	"$(ENV)/bin/python" scripts/refresh_figures.py

# JupyterLab saves by itself, so it gets copies, and `altlib reproduce` keeps the originals.
lab: $(STAMP)-lab $(patsubst notebooks/%,my_notebooks/%,$(wildcard notebooks/*.ipynb))
	PATH="$$(cd "$(ENV)/bin" && pwd):$$PATH" ALTLIB_START_FOLDER="$$(pwd)" \
	$(RUN) jupyterlab --allow-root --config scripts/jupyter_config.py my_notebooks/06_explore.ipynb

my_notebooks/%.ipynb: | notebooks/%.ipynb
	@mkdir -p my_notebooks && cp notebooks/$*.ipynb $@

site: $(STAMP)-site
	$(RUN) sphinx --fail-on-warning --fresh-env --quiet --conf-dir site --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

benchmarks: $(STAMP)-test
	$(RUN) benchmarks

$(STAMP)-%: pyproject.toml constraints.txt $(if $(PINS),.venv/pyvenv.cfg)
	$(RUN) pip install --quiet --disable-pip-version-check $(PINS) --editable ".$(if $(filter core,$*),,[$*])"
	@mkdir -p build && touch $@

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "altlib needs Python 3.11 or newer: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
