# The Python package. To run a script with it, depend on python-env and use $(PACKAGE_PYTHON).

.PHONY: wheel python-env test-python lint-python bench-python

PYTHON_TOOLS = $(VENVS)/bindings/python
PACKAGE_PYTHON = $(PYTHON_TOOLS)/bin/python
PIP_QUIETLY := -m pip --quiet --disable-pip-version-check

wheel: target/wheels/.built

target/wheels/.built: $(PORTABLE)/libhestondg.so $(PORTABLE)/notices/INDEX.txt $(PYTHON_TOOLS)/ready pyproject.toml \
    bindings/python/hatch_build.py $(wildcard bindings/python/hestondg/*.py)
	rm -rf $(@D)
	HESTONDG_PORTABLE="$(CURDIR)/$(PORTABLE)" HESTONDG_GLIBC=$(GLIBC) \
	    $(PACKAGE_PYTHON) $(PIP_QUIETLY) wheel --no-build-isolation --no-deps --wheel-dir $(@D) .
	@touch $@

# Installs the current wheel into the environment made from any folder's requirements.txt.
$(VENVS)/%/with-hestondg: $(VENVS)/%/ready target/wheels/.built
	$(@D)/bin/python $(PIP_QUIETLY) install --force-reinstall --no-deps target/wheels/*.whl
	@touch $@

python-env: $(PYTHON_TOOLS)/with-hestondg

test-python: python-env
	$(PACKAGE_PYTHON) -m pytest --quiet

lint-python: $(PYTHON_TOOLS)/ready
	$(PYTHON_TOOLS)/bin/ruff check
	$(PYTHON_TOOLS)/bin/ruff format --check
	$(PYTHON_TOOLS)/bin/mypy bindings/python/hestondg bindings/python/*.py examples/python

bench-python: python-env
	@$(PACKAGE_PYTHON) -I bindings/python/overhead.py
