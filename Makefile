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

.PHONY: reproduce test figures lab benchmarks

reproduce: $(STAMP)-core
	$(RUN) altlib reproduce --out out

test: $(STAMP)-test
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) pytest --numprocesses auto --maxprocesses 4 --dist loadscope --nbval --nbval-current-env tests notebooks

figures: $(STAMP)-core
	"$(ENV)/bin/python" scripts/refresh_figures.py

lab: $(STAMP)-lab
	PATH="$$(cd "$(ENV)/bin" && pwd):$$PATH" $(RUN) jupyterlab notebooks/06_explore.ipynb

benchmarks: $(STAMP)-test
	$(RUN) benchmarks

$(STAMP)-%: pyproject.toml constraints.txt $(if $(PINS),.venv/pyvenv.cfg)
	$(RUN) pip install --quiet --disable-pip-version-check $(PINS) --editable ".$(if $(filter core,$*),,[$*])"
	@mkdir -p build && touch $@

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "altlib needs Python 3.11 or newer: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
