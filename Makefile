PYTHON ?= python3
# The extra that brings CuPy. `make gpu` takes cuda13; for a CUDA 12 driver, set CUDA=cuda12.
CUDA ?= $(if $(filter gpu,$(MAKECMDGOALS)),cuda13,nvrtc)
# The CPU build, which pip must be able to find. TORCH=torch takes whichever build it offers.
TORCH ?= torch==2.13.0+cpu
VENV := .venv
BIN := $(VENV)/bin
NEWEST := .venv-newest
BARE := .venv-bare
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: demo test test-cupy test-newest audit lint tables docs torch bench gpu rehearse gpu-costs clean

demo: $(VENV)/.base
	$(BIN)/pggpu triangles kronecker:18
	$(BIN)/pggpu triangles kronecker:18 --method bloom
	$(BIN)/pggpu report kronecker:15 -o report.html

test: $(VENV)/.test-$(CUDA)
	$(BIN)/python $(PYTEST) $(ARGS)

# The number seeds the order in which blocks, warps and atomics run.
test-cupy: export SIMULATE_GPU ?= 1
test-cupy: test

# What other libraries' changes can break. PyTorch is left out, as its usual build takes gigabytes.
test-newest: export WITHOUT_TORCH = 1
test-newest:
	.ci/newest-python
	command -v g++ || command -v clang++ || $(NEWEST)/bin/python -m pip install --quiet ziglang
	$(NEWEST)/bin/python $(PYTEST) tests/interop tests/test_docs.py tests/test_reference.py $(ARGS)

audit: ARGS += -m audit
audit: test

lint: $(VENV)/.test-$(CUDA)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

tables: $(VENV)/.test-$(CUDA)
	$(BIN)/python -m docs.tables

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs docs/_build
	@echo "Open docs/_build/index.html"

# PyTorch is large, so `make test` skips the tests that need it unless this has run.
torch: | $(BIN)/pip
	$(BIN)/pip install --quiet $(TORCH) torch_geometric

bench: $(VENV)/.bench
	$(BIN)/python -m bench $(ARGS)

gpu-costs: $(VENV)/.test-$(CUDA)
	$(BIN)/python -m bench.costs $(ARGS)

gpu: $(VENV)/.test-$(CUDA)
	$(BIN)/python -m bench.gpu_report $(ARGS)

# As on a GPU machine with no network, there is nothing but CuPy, pggpu's requirements and pytest.
rehearse:
	$(PYTHON) -m venv --clear $(BARE)
	$(BARE)/bin/pip install --quiet '.[nvrtc]' pytest
	$(BARE)/bin/pip uninstall --quiet --yes pggpu
	command -v g++ || command -v clang++ || $(BARE)/bin/pip install --quiet ziglang
	$(BARE)/bin/python -m bench.gpu_report --rehearse --output $(BARE)/report.md $(ARGS)

clean:
	rm -rf $(VENV) $(NEWEST) $(BARE) dist .mypy_cache .pytest_cache .ruff_cache docs/_build docs/generated

# Debian's python3 lacks ensurepip unless python3-venv is installed.
$(BIN)/pip:
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); \
		echo "python3 cannot make a virtual environment: install python3-venv"; exit 1; }

$(VENV)/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# The emulator needs a C++ compiler; ziglang brings one where the machine has none.
$(VENV)/.test-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test,$*]'
	command -v g++ || command -v clang++ || $(BIN)/pip install --quiet ziglang
	touch $@

$(VENV)/.bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[bench,arrow]'
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@
