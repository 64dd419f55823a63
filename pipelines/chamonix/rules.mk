# The paper's study of the Chamonix valley. Each run compares its scenarios with its first.

CHAMONIX := $(OUT)/chamonix
CHAMONIX_DATA := chamonix_surf.meshb geminitransmittance.txt
chamonix_run = DATA='$(DATA)' $(HRAD) run $(2:%=pipelines/chamonix/%.toml) --out $(CHAMONIX)/$(1)

.PHONY: chamonix

chamonix: | build ## the paper's study of the Chamonix valley; needs DATA=DIR
	@for file in $(CHAMONIX_DATA); do test -n '$(DATA)' -a -f '$(DATA)'/$$file || { \
	    echo "make chamonix needs DATA=DIR, a folder with the authors' files: $(CHAMONIX_DATA)." >&2; \
	    echo "They are in examples/mpi of the FreeFem-sources repository. $$file was not found." >&2; exit 2; }; done
	$(call chamonix_run,mirrors,cloud-open cloud)
	$(call chamonix_run,co2,gemini gemini-co2 flat flat-co2)
	$(call chamonix_run,flat-co2,flat flat-co2)
	$(call chamonix_run,wind,cloud wind)
	@echo "With and without mirrors:       $(CHAMONIX)/mirrors/report.html"
	@echo "Added CO2, valley against flat: $(CHAMONIX)/co2/report.html"
	@echo "Added CO2 over flat ground:     $(CHAMONIX)/flat-co2/report.html"
	@echo "With wind and conduction:       $(CHAMONIX)/wind/report.html"
