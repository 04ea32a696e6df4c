# Every target makes its own virtual environment, so Python and make are all that a machine needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := build/oldest
PARALLEL := -n auto --dist worksteal

.PHONY: demo quick test test-rest test-slow test-checked test-interpreted test-oldest test-platforms lint generated docs fuzz benchmark clean

demo: $(VENV)/.core
	mkdir -p build
	$(BIN)/cloud-detect run sample_data/iasi_imager.dat -o build/iasi_imager.out
	cmp build/iasi_imager.out sample_data/iasi_imager.expected
	@echo "build/iasi_imager.out is byte for byte what the Fortran wrote."

# The science and the Fortran's bytes.
QUICK := tests/test_conformance.py tests/sounder tests/hirs tests/settings tests/core tests/pipelines tests/ctth \
	tests/formats/labelled tests/formats/test_odb.py tests/formats/test_height_table.py \
	--ignore tests/ctth/files --ignore tests/ctth/test_stripes.py -k 'not survives_conversion'
quick: $(VENV)/.dev
	$(BIN)/pytest -q $(PARALLEL) -m 'not slow' $(QUICK)

test: $(VENV)/.dev
	$(BIN)/pytest $(PARALLEL) -m 'not slow'

# What `make test` leaves out, side by side. The checked pass is the longest, so it starts first.
test-rest: $(VENV)/.dev
	$(MAKE) -j 2 test-checked test-slow test-interpreted

test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -p no:cacheprovider -m slow

# Checked code is never saved, and optimising it would take longer than the tests.
test-checked: $(VENV)/.dev
	NUMBA_BOUNDSCHECK=1 NUMBA_OPT=0 $(BIN)/pytest -q -p no:cacheprovider -m checked

test-interpreted: $(VENV)/.dev
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q -p no:cacheprovider -m interpreted

test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/pytest $(PARALLEL)

# Other compilers, and emulated CPUs. It names the tools that are lacking.
test-platforms: $(VENV)/.dev
	$(BIN)/pytest -q -p no:cacheprovider tests/native/check_platforms.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/pytest -q -p no:cacheprovider tests/cli/check_help.py

generated: $(VENV)/.core
	$(BIN)/python -m tests.native.generated

docs: $(VENV)/.dev
	rm -rf build/docs docs/generated
	$(BIN)/python -m sphinx --quiet --fail-on-warning --builder html docs build/docs
	@echo "The manual starts at build/docs/index.html."

EXAMPLES ?= 50000
FILES ?= 2000
fuzz: $(VENV)/.dev
	NUMBA_BOUNDSCHECK=1 FUZZ_EXAMPLES=$(EXAMPLES) $(BIN)/pytest -n auto --timeout 0 tests/test_fuzz.py --hypothesis-show-statistics
	NUMBA_BOUNDSCHECK=1 FUZZ_EXAMPLES=$(EXAMPLES) $(BIN)/pytest -n auto --timeout 0 tests/formats/text/test_scanner.py
	FUZZ_EXAMPLES=$(EXAMPLES) $(BIN)/pytest --timeout 0 tests/native -k damaged_text --hypothesis-show-statistics
	$(BIN)/python -m tests.damaged_files $(FILES)

benchmark: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(if $(FORTRAN),--fortran $(FORTRAN))

clean:
	rm -rf $(VENV) build dist docs/generated *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# An editable install has no bytecode of its own, and without it each start is slower.
$(VENV)/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q cloud_detect
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q cloud_detect
	touch $@ $(VENV)/.core

$(OLDEST)/.installed: pyproject.toml tests/oldest_requirements.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -m tests.oldest_requirements > $(OLDEST)/requirements.txt
	$(OLDEST)/bin/pip install --quiet --requirement $(OLDEST)/requirements.txt --editable '.[all]'
	touch $@
