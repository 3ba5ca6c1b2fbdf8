# Every target creates the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
ARGS ?= --kappa-range 1 1000

JULIA := $(CURDIR)/.julia
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test test-quick lint reference julia tinympc cvxpygen pysr test-pysr test-browser test-wheel test-lowest benchmark

run: $(VENV)/.installed
	$(BIN)/python -m search.run $(ARGS)

test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q admm_tune admm_solver certifier search lasso_bench tracking conf
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

test-quick: $(VENV)/.installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m 'not slow and not browser and not julia'

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: $(VENV)/.installed-dev
	$(BIN)/python docs/make_reference.py > docs/reference.md

# For its example in the manual. It asks for an old SciPy, which that example does not use.
tinympc: $(VENV)/.installed-dev
	$(INSTALL) --no-deps tinympc==0.0.8

# For its page in the manual and its test, which also need CMake. Its other solvers are left out:
# one of them asks for an old juliacall.
cvxpygen: $(VENV)/.installed-dev
	$(INSTALL) pybind11 scikit-build-core
	$(INSTALL) --no-deps cvxpygen

test-browser: $(VENV)/.installed-dev $(VENV)/.installed-browser
	command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| { [ "$$(id -u)" = 0 ] && apt-get update && apt-get install --yes chromium; } \
		|| $(BIN)/playwright install chromium
	$(BIN)/python -m pytest -m browser tests/browser

# Debian has no Julia. The tests of the Julia export find this one, or else one on the PATH.
julia:
	test -x $(JULIA)/bin/julia || micromamba create --yes --quiet --prefix $(JULIA) \
		--channel conda-forge --override-channels julia=1.10.0

# conda-forge's PySR comes with its Julia packages. `--engine pysr` finds it in this folder.
pysr:
	test -x .pysr/bin/python || micromamba create --yes --quiet --prefix $(CURDIR)/.pysr \
		--channel conda-forge --override-channels \
		pysr=0.16.8 julia=1.10.0 'scikit-learn<1.6' 'pandas<3'

test-pysr: $(VENV)/.installed-dev pysr
	$(BIN)/python -m pytest --numprocesses 2 -m julia tests/search/laws

test-wheel: $(VENV)/.installed-dev
	bash .ci/check-install $(BIN)/python wheel

test-lowest: $(VENV)/.installed-dev
	bash .ci/check-install $(BIN)/python lowest

benchmark: $(VENV)/.installed-benchmark
	for name in main_job driver logging_cost samplers regret certifier_speed law_proofs \
			random_points qp qp_closed_loops qp_units qp_bound advice tuning own_solver \
			lasso_solver solve solve.deblurring; do \
		$(BIN)/python -m benchmarks.$$name || exit; \
	done

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"admm-tune needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(INSTALL) --editable '.[$*]'
	touch $@
