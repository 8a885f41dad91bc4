# The Excel add-in and the Windows DLL, cross-built with MinGW and tested under Wine. See docs/excel.md.

.PHONY: xll workbook test-excel lint-excel windows-library

EXCEL := bindings/excel
XLL := target/xll
XLL_WORK := target/windows/excel
EXCEL_VENV := $(VENVS)/$(EXCEL)

MINGW := x86_64-w64-mingw32
WINDOWS_TARGET := x86_64-pc-windows-gnu
WINDOWS_BUILD := target/windows/$(WINDOWS_TARGET)/release

windows-library:
	@$(call needs,$(MINGW)-g++,g++-mingw-w64-x86-64-win32)
	$(call cross_build,$(WINDOWS_TARGET),target/windows)

# Cargo decides whether these are out of date.
$(WINDOWS_BUILD)/libhestondg.a $(WINDOWS_BUILD)/hestondg.dll: windows-library ;

$(XLL) $(XLL_WORK):
	mkdir -p $@

xll: $(addprefix $(XLL)/hestondg.,xll dll h def)

XLL_OBJECTS := $(patsubst $(EXCEL)/src/%.cpp,$(XLL_WORK)/%.o,$(wildcard $(EXCEL)/src/*.cpp))

$(XLL_WORK)/%.o: $(EXCEL)/src/%.cpp $(wildcard $(EXCEL)/src/*.hpp) include/hestondg.h | $(XLL_WORK)
	$(MINGW)-g++ -std=c++17 -O1 $(WARNINGS) -Iinclude -c $< -o $@

# -static leaves Windows' own DLLs as the only ones needed.
$(XLL)/hestondg.xll: $(WINDOWS_BUILD)/libhestondg.a $(XLL_OBJECTS) | $(XLL)
	$(MINGW)-g++ -shared -static -s -Wl,--gc-sections $(XLL_OBJECTS) $< -lws2_32 -luserenv -lntdll -o $@

$(XLL)/hestondg.dll: $(WINDOWS_BUILD)/hestondg.dll | $(XLL)
	$(MINGW)-strip $< -o $@

$(XLL)/hestondg.h: include/hestondg.h | $(XLL)
	cp $< $@

$(XLL)/hestondg.def: include/hestondg.symbols | $(XLL)
	{ echo 'LIBRARY hestondg.dll'; echo EXPORTS; cat $<; } > $@

workbook: $(XLL)/hestondg-example.xlsx

$(XLL)/hestondg-example.xlsx: $(EXCEL)/workbook.py $(EXCEL_VENV)/ready | $(XLL)
	$(EXCEL_VENV)/bin/python $< $@

$(XLL_WORK)/released.xlsx: tests/release-0.1/excel/workbook.py $(EXCEL_VENV)/ready | $(XLL_WORK)
	$(EXCEL_VENV)/bin/python $< $@

$(XLL_WORK)/host.exe: $(wildcard $(EXCEL)/tests/host/*) | $(XLL_WORK)
	$(MINGW)-gcc -std=c99 -O1 $(WARNINGS) $(filter %.c,$^) -o $@

$(XLL_WORK)/bcryptprimitives.dll: $(EXCEL)/tests/bcryptprimitives.c | $(XLL_WORK)
	$(MINGW)-gcc -shared $(WARNINGS) $< -ladvapi32 -o $@

test-excel: xll workbook $(XLL_WORK)/released.xlsx $(XLL_WORK)/host.exe $(XLL_WORK)/bcryptprimitives.dll
	@$(call needs,wine,wine wine64)
	$(EXCEL_VENV)/bin/pytest --quiet $(EXCEL)/tests $(PYTEST_FLAGS)

# The C and C++ are compiled with warnings as errors.
lint-excel: $(EXCEL_VENV)/ready
	$(EXCEL_VENV)/bin/ruff check $(EXCEL)
	$(EXCEL_VENV)/bin/ruff format --check $(EXCEL)
	$(EXCEL_VENV)/bin/mypy --strict --allow-untyped-calls --ignore-missing-imports $(EXCEL)/workbook.py
