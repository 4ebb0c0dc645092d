PYTHON ?= python3

# numba notices a change to a kernel's own file, but not to the kernels that it calls.
KERNELS := $(wildcard */*_kernel.py core/*/*_kernel.py) core/pdla_core/records.py core/pdla_core/jit.py
export NUMBA_CACHE_DIR := $(CURDIR)/.venv-cache/$(firstword $(shell cat $(KERNELS) | cksum))

.PHONY: demo test bench quality clean

demo: .venv-demo/ready
	.venv-demo/bin/pdla demo

test: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/pytest -q -n 2

bench: .venv-bench/ready
	.venv-bench/bin/python benchmarks/speed.py

quality: .venv-bench/ready
	.venv-bench/bin/python benchmarks/quality.py

clean:
	rm -rf .venv-demo .venv-test .venv-bench .venv-cache

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv --clear .venv-$*
	.venv-$*/bin/pip install --quiet --editable '.$(if $(filter demo,$*),,[$*])'
	touch $@
