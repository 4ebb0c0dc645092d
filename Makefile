PYTHON ?= python3

.PHONY: demo lint check test oldest bench quality figures docs clean

demo: .venv-demo/ready
	.venv-demo/bin/pdla demo

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

check: lint
	PDLA_COMPILE=never .venv-test/bin/pytest -q -n 2 -m quick

test: lint
	.venv-test/bin/pytest -q -n 2

oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/pins.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/pins.txt --editable '.[test]'
	.venv-oldest/bin/pytest -q -n 2

bench: .venv-bench/ready
	.venv-bench/bin/python benchmarks/speed.py
	.venv-bench/bin/python benchmarks/cities.py
	.venv-bench/bin/python benchmarks/first_commands.py
	.venv-bench/bin/python benchmarks/offline.py
	.venv-bench/bin/python benchmarks/forests.py
	.venv-bench/bin/python benchmarks/reading.py
	.venv-bench/bin/python benchmarks/maps.py
	.venv-bench/bin/python benchmarks/sdps.py
	.venv-bench/bin/python benchmarks/planning.py prizes
	.venv-bench/bin/python benchmarks/roll_outs.py speed
	.venv-bench/bin/python benchmarks/orders.py speed

quality: .venv-bench/ready
	.venv-bench/bin/python benchmarks/promises.py
	.venv-bench/bin/python benchmarks/orders.py shares parts unevenness
	.venv-bench/bin/python benchmarks/roll_outs.py shares without_penalties wrong_half
	.venv-bench/bin/python benchmarks/quality.py
	.venv-bench/bin/python benchmarks/learning.py
	.venv-bench/bin/python benchmarks/demand.py
	.venv-bench/bin/python benchmarks/planning.py penalties twice

figures: .venv-bench/ready
	.venv-bench/bin/python benchmarks/figures.py

docs: .venv-docs/ready
	.venv-docs/bin/mkdocs build --strict

clean:
	rm -rf .venv-demo .venv-test .venv-oldest .venv-bench .venv-docs site

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv --clear .venv-$*
	.venv-$*/bin/pip install --quiet --editable '.$(if $(filter demo,$*),,[$*])'
	touch $@
