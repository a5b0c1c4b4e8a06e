# The tasks are in make.py, which also works where there is no make.
PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)

.PHONY: demo test lint docs

demo test lint docs:
	$(PYTHON) make.py $@
