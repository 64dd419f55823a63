# The benchmarks. ONLY picks some items; WHOLE=1 assembles all of the baseline; OPENMC is a Python that has OpenMC.

ONLY ?=
WHOLE ?=
OPENMC ?=
# Set these to use programs that are already built.
BENCH ?= $(TARGET)/release/examples/bench
BENCH_MPI ?= $(HRAD_MPI)

bench_wants = $(if $(ONLY),$(filter $(1),$(ONLY)),all)
bench_run = $(PYTHON) pipelines/bench/bench.py --hrad $(HRAD) --out $(OUT)/bench $(if $(DATA),--data '$(DATA)')

.PHONY: bench bench-large

$(TARGET)/release/examples/bench: $(SOURCES)
	$(CARGO) build --release --locked --package hrad --package hrad-reference --example bench
	@touch $@

# Where MPI is missing or does not build, its item is skipped, and the others still run.
bench: | recent-python build $(if $(call bench_wants,baseline product),$(BENCH)) ## measure speed and size; DATA=DIR uses the authors' files
	$(if $(call bench_wants,mpi),-@! command -v mpirun >/dev/null || $(MAKE) $(BENCH_MPI))
	$(bench_run) --operator $(BENCH) --hrad-mpi $(BENCH_MPI) $(if $(WHOLE),--whole) $(if $(OPENMC),--openmc '$(OPENMC)') $(ONLY)

bench-large: | recent-python build ## the same for 798,035 vertices: minutes, and gigabytes of disk
	$(bench_run) --large $(ONLY)
