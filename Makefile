PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ROS_VENV ?= .venv-ros
ROS_PYTHON := tests/ros/loopback $(ROS_VENV)/bin/python
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: bench test test-ros bench-ros lint docs speed

# Compare the agents on every task. Pass options as in: make bench ARGS="Highway --episodes 200"
bench: $(VENV)/.base
	$(BIN)/wheelbase bench $(ARGS)

test: lint docs
	$(BIN)/pytest --numprocesses auto $(ARGS)

# Against a real ROS 2, in a network namespace. Skipped where none can be made (status 77).
test-ros: $(ROS_VENV)/.ros
	$(ROS_PYTHON) -m pytest tests/ros $(ARGS) || test $$? -eq 77

bench-ros: $(ROS_VENV)/.ros
	$(ROS_PYTHON) benchmarks/over_the_link.py --ros $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Build the manual into site/. A broken link or a missing page fails it.
docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict

# Measure speed beside highway-env. Run nothing else meanwhile.
speed: $(VENV)/.base
	$(INSTALL) --requirement benchmarks/requirements.txt
	$(BIN)/python benchmarks/speed.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ $(VENV)/.base

# ROS's wheels restart every Python of their environment, so they get their own. It borrows the rest.
SITE := -c "import sysconfig; print(sysconfig.get_path('purelib'))"
$(ROS_VENV)/.ros: tests/ros/requirements.txt | $(VENV)/.dev
	$(BIN)/python -m venv --clear $(ROS_VENV)
	$(BIN)/python $(SITE) > "$$($(ROS_VENV)/bin/python $(SITE))/wheelbase-dev.pth"
	$(ROS_VENV)/bin/python -m pip install --quiet --requirement $<
	touch $@
