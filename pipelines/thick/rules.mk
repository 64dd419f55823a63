# The errors in a slab, against the optical thickness of its cells.

.PHONY: thick

thick: | recent-python build ## the errors in a slab from thin cells to opaque ones, as a table; needs requirements.txt
	$(PYTHON) pipelines/thick/thick.py --hrad $(HRAD) --out $(OUT)/thick
