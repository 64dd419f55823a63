# The paper's academic experiments. MESHES=3 leaves out the two finest of its five meshes.

MESHES ?= 5

.PHONY: paper

paper: | recent-python build ## the paper's academic experiments, as tables and plots; needs requirements.txt
	$(PYTHON) pipelines/paper/experiments.py --hrad $(HRAD) --out $(OUT)/paper --meshes $(MESHES)
