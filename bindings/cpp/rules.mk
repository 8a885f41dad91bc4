# The C++ wrapper's tests, its example and the programs in its page of the manual.

.PHONY: test-cpp lint-cpp

CXXFLAGS ?= -O1 -g
WRAPPER_HEADERS := $(wildcard bindings/cpp/include/*.hpp bindings/cpp/include/hestondg/*.hpp)
CPP_HEADERS := include/hestondg.h $(WRAPPER_HEADERS) $(wildcard bindings/cpp/tests/*.hpp)
CPP_OPTIONS = -std=c++11 -pedantic $(WARNINGS) -Iinclude -Ibindings/cpp/include -Ibindings/cpp/tests
COMPILE_CPP = mkdir -p $(@D) && $(CXX) $(CPP_OPTIONS) $(CXXFLAGS) $< -o $@ -pthread $(LINK_IN_PLACE)

# A page's blocks of C++ make one program.
target/pages/%.cpp: docs/%.md
	@mkdir -p $(@D)
	sed -n '/^```cpp$$/,/^```$$/{/^```/!p;}' $< > $@

target/cpp/wrapper target/cpp/chains target/cpp/risk: target/cpp/%: bindings/cpp/tests/%.cpp $(CPP_HEADERS) | library
	$(COMPILE_CPP)

target/cpp/risk_run: examples/cpp/risk_run.cpp $(CPP_HEADERS) | library
	$(COMPILE_CPP)

# This page has three programs.
target/pages/cpp-%.cpp: docs/cpp.md
	@mkdir -p $(@D)
	awk '/^```/ { inside = /cpp/ && ++block == $*; next } inside' $< > $@

target/cpp/page-1 target/cpp/page-2 target/cpp/page-3: target/cpp/page-%: target/pages/cpp-%.cpp $(CPP_HEADERS) | library
	$(COMPILE_CPP)

target/cpp/released_%: tests/release-0.1/cpp/%.cpp $(CPP_HEADERS) | library
	$(COMPILE_CPP)

target/cpp/released_%: CXXFLAGS = -O0

test-cpp: $(addprefix target/cpp/,wrapper chains risk risk_run page-1 page-2 page-3 released_risk_run released_cpp_page)
	@command -v valgrind > /dev/null || { echo 'This needs the package valgrind.'; false; }
	target/cpp/wrapper
	target/cpp/chains
	target/cpp/risk
	target/cpp/page-1
	target/cpp/page-2
	target/cpp/page-3
	target/cpp/released_cpp_page
	target/cpp/released_risk_run 3
	$(VALGRIND) target/cpp/risk_run 3

# Hosts compile the headers with their own standard and their own warnings. Each must compile alone.
lint-cpp:
	for standard in c++11 c++20; do \
	    $(CXX) $(CPP_OPTIONS) -std=$$standard -Wshadow -Wconversion -Wold-style-cast -fsyntax-only \
	        -x c++ $(WRAPPER_HEADERS) || exit 1; \
	done
