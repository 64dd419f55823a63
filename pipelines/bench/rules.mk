# The benchmarks. ONLY picks some items; WHOLE=1 assembles all of the baseline; OPENMC is a Python that has OpenMC;
# AGAINST is the commit that is built and run beside this one; SCENES is a folder of more scenarios to run with both.

ONLY ?=
WHOLE ?=
OPENMC ?=
AGAINST ?= $(RELEASE)
SCENES ?=
# Set these to use programs that are already built.
BENCH ?= $(TARGET)/release/examples/bench
BENCH_MPI ?= $(HRAD_MPI)
# Named by its hash, since a branch moves. It is empty where git does not have that commit.
AGAINST_HASH := $(if $(filter bench%,$(MAKECMDGOALS)),$(shell git rev-parse --quiet --verify --short '$(AGAINST)^{commit}'))
BENCH_AGAINST ?= $(if $(AGAINST_HASH),$(TARGET)/against/$(AGAINST_HASH)/hrad)

bench_wants = $(if $(ONLY),$(filter $(1),$(ONLY)),all)
bench_run = $(PYTHON) pipelines/bench/bench.py --hrad $(HRAD) --out $(OUT)/bench $(if $(DATA),--data '$(DATA)') \
    $(if $(BENCH_AGAINST),--against $(BENCH_AGAINST)) $(if $(SCENES),--scenes '$(SCENES)')

.PHONY: bench bench-large

$(TARGET)/release/examples/bench: $(SOURCES)
	$(CARGO) build --release --locked --package hrad --package hrad-reference --example bench
	@touch $@

$(TARGET)/against/%/hrad:
	rm -rf $(@D) && mkdir -p $(@D)/source && git archive $* | tar -xmf - -C $(@D)/source
	$(CARGO) build --release --locked --manifest-path $(@D)/source/Cargo.toml --bin hrad --target-dir $(TARGET)/against/build
	cp $(TARGET)/against/build/release/hrad $@

# Where MPI is missing or does not build, its item is skipped, and the others still run.
bench: | recent-python build $(if $(call bench_wants,baseline product tasks),$(BENCH)) $(if $(call bench_wants,against),$(BENCH_AGAINST)) ## measure speed and size; DATA=DIR uses the authors' files
	$(if $(call bench_wants,mpi),-@! command -v mpirun >/dev/null || $(MAKE) $(BENCH_MPI))
	$(bench_run) --operator $(BENCH) --hrad-mpi $(BENCH_MPI) $(if $(WHOLE),--whole) $(if $(OPENMC),--openmc '$(OPENMC)') $(ONLY)

bench-large: | recent-python build $(if $(call bench_wants,large),$(BENCH_AGAINST)) ## the same for 798,035 vertices: minutes, and gigabytes of disk
	$(bench_run) --large $(ONLY)
