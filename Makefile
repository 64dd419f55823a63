# make                  build, then solve the built-in valley with and without added CO2
# make SCENARIO=FILE    run the four stages on a scenario; with -j, its bands are assembled side by side
# make test             run the tests
# make help             list every target
#
# OUT is where results go, CACHE where archives go, and DATA where the authors' two data files are.

CARGO ?= cargo
PYTHON ?= python3
OUT ?= out
DATA ?=
CACHE ?= $(or $(HRAD_CACHE),.hrad-cache)
export HRAD_CACHE := $(abspath $(CACHE))

TARGET := $(or $(CARGO_TARGET_DIR),target)
# Set HRAD to use installed programs and build nothing. The other four are beside it: $(HRAD)-mesh and so on.
HRAD ?= $(TARGET)/release/hrad
# The build with MPI is kept apart, so that it never takes the place of the usual one.
HRAD_MPI := $(TARGET)/mpi/release/hrad
EXAMPLES := crates/hrad/examples-data

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DEFAULT_GOAL := $(if $(SCENARIO),solve,valley)
.PHONY: build build-mpi valley solve test test-mpi test-report wheel test-python semver fixtures lint help clean FORCE recent-python

build: $(HRAD) ## build the five programs

build-mpi: $(HRAD_MPI) ## build them with the feature mpi, into target/mpi

SOURCES := Cargo.toml Cargo.lock $(shell find crates -type f -not -path '*/tests/*')

$(TARGET)/release/hrad: $(SOURCES)
	$(CARGO) build --release --locked --package hrad
	@touch $@

$(HRAD_MPI): $(SOURCES)
	$(CARGO) build --release --locked --package hrad --features mpi --target-dir $(TARGET)/mpi
	@touch $@

# A .d file is written by a converged solve, and makes itself depend on every file that the solve read.
VALLEY := $(OUT)/valley

valley: $(VALLEY)/.inputs.d ## solve the built-in valley, with and without added CO2
	@echo "Open $(VALLEY)/report.html"

$(VALLEY)/.inputs.d: $(HRAD) $(if $(wildcard $(VALLEY)/report.html),,FORCE)
	@rm -f $@
	$(HRAD) run $(EXAMPLES)/valley/valley.toml $(EXAMPLES)/valley/co2.toml --out $(VALLEY) --depfile $@

ifdef SCENARIO
RESULTS := $(OUT)/$(basename $(notdir $(SCENARIO)))
# Two scenarios may have one name, so the record of the last solve is named after the scenario's whole path.
SOLVED := $(RESULTS)/.inputs-$(firstword $(shell echo '$(abspath $(SCENARIO))' | cksum)).d

solve: $(SOLVED) ## run the four stages on SCENARIO
	@echo "Open $(RESULTS)/report.html"

# Each stage does only what the cache lacks. One process assembles all bands with the least work, because they
# share their geometry; -j asks for a process for each.
$(SOLVED): $(SCENARIO) $(HRAD) $(if $(wildcard $(RESULTS)/summary.json),,FORCE)
	@rm -f $(RESULTS)/.inputs*.d
	$(HRAD)-mesh $(SCENARIO)
	$(HRAD)-tree $(SCENARIO)
	$(if $(filter-out -j1,$(filter -j% --jobserver%,$(MAKEFLAGS))),$(BAND_BY_BAND),$(HRAD)-assemble $(SCENARIO))
	$(HRAD)-solve $(SCENARIO) --out $(RESULTS) --depfile $@

BAND_BY_BAND = +@bands=$$($(HRAD)-assemble $(SCENARIO) --list --quiet) && $(MAKE) $$(printf 'band-%s ' $$bands)

band-%: FORCE
	$(HRAD)-assemble $(SCENARIO) --band $*
endif

# Read and not included, since make would remake an included file before any goal, even `help`. The first line is the
# rule, and the others are an empty rule for each input. This file keeps to make 3.81, as macOS has it.
RECORDS := $(wildcard $(VALLEY)/.inputs.d $(SOLVED))
$(foreach record,$(RECORDS),$(eval $(shell sed -n 1p '$(record)'))$(eval $(shell sed -e 1d -e 's/:$$//' '$(record)'):))

test: ## run the tests, and a program written against the released API
	$(CARGO) test --release --locked --workspace

test-mpi: ## build the feature mpi, and compare 1, 2 and 3 ranks with one process
	$(CARGO) test --release --locked --package hrad --features mpi --target-dir $(TARGET)/mpi --test end_to_end mpi::

test-report: NEEDED_PYTHON := 11
test-report: recent-python $(HRAD) ## open the report in Chromium, the VTU files in VTK and meshio, and ground.tif in GDAL
	HRAD=$(abspath $(HRAD)) $(PYTHON) -m unittest discover --start-directory tests/report

WHEELS := $(TARGET)/wheels

wheel: recent-python ## build the Python package, into target/wheels
	rm -f $(WHEELS)/hrad-*.whl
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir $(WHEELS) .

test-python: wheel ## install that in a new environment, and run its tests and examples there
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && $(PYTHON) -m venv "$$folder" && \
	    "$$folder/bin/python" -m pip install --quiet $(WHEELS)/hrad-*.whl scipy && \
	    "$$folder/bin/python" -m unittest discover --start-directory python/tests

RELEASE ?= 6d8385b
SEMVER_CHECKS := 0.51.0

# Without --release-type, a version number that has been raised would excuse every break. A crate that the release
# lacks has nothing to be compared with.
semver: ## compare the public API with the last release; needs cargo-semver-checks
	@$(CARGO) semver-checks --version 2>/dev/null | grep -qF ' $(SEMVER_CHECKS)' || \
	    { echo "This needs: cargo install --locked cargo-semver-checks@$(SEMVER_CHECKS)" >&2; exit 2; }
	$(CARGO) semver-checks --baseline-rev $(RELEASE) --release-type minor --default-features \
	    $$(git grep -h '^name = ' $(RELEASE) -- 'crates/*/Cargo.toml' ':!crates/hrad' ':!crates/reference' | \
	       sed -n 's/^name = "\(hrad-.*\)"/--package \1/p') --package hrad

fixtures: $(HRAD) ## write the archives in tests/fixtures/cache again, after a deliberate change of keys or format
	rm -rf tests/fixtures/cache
	$(HRAD) run tests/fixtures/tiny.toml --cache tests/fixtures/cache --out $(OUT)/fixtures

lint: ## check formatting, clippy, ruff and mypy
	$(CARGO) fmt --all --check
	$(CARGO) clippy --locked --workspace --all-targets --features hrad-python/extension -- -D warnings
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	for folder in $$(git ls-files '*.py' | sed 's|/[^/]*$$||' | sort -u); do $(PYTHON) -m mypy $$folder/*.py || exit; done

# The Python that comes with macOS is 3.9.
NEEDED_PYTHON := 10
recent-python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, $(NEEDED_PYTHON)))' || \
	    { echo "This needs Python 3.$(NEEDED_PYTHON) or later: name one with PYTHON=..." >&2; exit 2; }

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' $(MAKEFILE_LIST) | awk -F'|' '{ printf "%-14s%s\n", $$1, $$2 }'

clean: ## remove the build; results and the cache stay
	$(CARGO) clean

include $(wildcard pipelines/*/rules.mk)
