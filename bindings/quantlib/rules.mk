# The QuantLib engines' tests, and the program in their page of the manual.

.PHONY: test-quantlib quantlib-is-installed

QUANTLIB_HEADERS := $(CPP_HEADERS) $(wildcard bindings/quantlib/include/*.hpp)

# Unoptimised, as QuantLib's headers take several times as long to compile otherwise.
target/quantlib/%: CXXFLAGS = -O0 -std=c++17 -Ibindings/quantlib/include $(shell pkg-config --cflags quantlib)
COMPILE_QUANTLIB = $(COMPILE_CPP) $(shell pkg-config --libs quantlib)

quantlib-is-installed:
	@pkg-config --exists quantlib || { echo 'This needs the packages libquantlib0-dev and pkg-config.'; false; }

target/quantlib/engines: bindings/quantlib/tests/engines.cpp $(QUANTLIB_HEADERS) | library quantlib-is-installed
	$(COMPILE_QUANTLIB)

target/quantlib/page: target/pages/quantlib.cpp $(QUANTLIB_HEADERS) | library quantlib-is-installed
	$(COMPILE_QUANTLIB)

target/quantlib/released: tests/release-0.1/cpp/quantlib_page.cpp $(QUANTLIB_HEADERS) | library quantlib-is-installed
	$(COMPILE_QUANTLIB)

test-quantlib: target/quantlib/engines target/quantlib/page target/quantlib/released
	target/quantlib/engines
	target/quantlib/page
	target/quantlib/released
