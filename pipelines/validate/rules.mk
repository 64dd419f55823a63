# The reference cases. CASES picks some by the start of their names; those on the authors' files need DATA.

CASES ?=

.PHONY: validate ckdmip test-validate

CKDMIP = $(PYTHON) pipelines/validate/ckdmip.py --hrad $(HRAD) --out $(OUT)/ckdmip --data '$(DATA)'

validate: | build ## run the reference cases and print their errors; DATA=DIR adds those on the authors' files
	$(PYTHON) pipelines/validate/validate.py --hrad $(HRAD) --out $(OUT)/validate $(if $(DATA),--data '$(DATA)') $(CASES)
	@if test -z '$(CASES)' -a -f '$(DATA)/ckdmip-profiles.nc'; then $(CKDMIP) --every 10; fi

ckdmip: | build ## compare with line-by-line fluxes on CKDMIP's 50 profiles; needs DATA=DIR
	$(CKDMIP)

test-validate: | build ## test that the checker of `make validate` fails what it should
	HRAD=$(abspath $(HRAD)) $(PYTHON) -m unittest discover --start-directory tests/validate

.PHONY: stated converge

stated: validate ## set the error that each reference case states against its true error
	$(if $(DATA),DATA='$(DATA)') $(PYTHON) pipelines/validate/stated.py --hrad $(HRAD) --out $(OUT)/validate pipelines

converge: | recent-python build ## show how the errors fall with the cells' size and the tolerance
	$(PYTHON) pipelines/validate/converge.py --hrad $(HRAD) --out $(OUT)/converge
