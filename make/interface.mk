# The committed header and list of exported symbols, and the tests that keep the interface as it was released.

.PHONY: header lint-header test-interface

GENERATE_HEADER := $(CARGO) run --quiet --locked --manifest-path tools/header/Cargo.toml --target-dir target/tools
FUNCTIONS_IN_HEADER := sed -n 's/^[a-z].*[ *]\(hestondg_[a-z0-9_]*\)(.*/\1/p' include/hestondg.h | LC_ALL=C sort
# Reads the output of nm, and fails unless it names exactly the committed symbols.
MATCH_SYMBOLS := awk 'NF == 3 { print $$3 }' | LC_ALL=C sort | diff include/hestondg.symbols -

# Run after any change to src/ffi, and commit both files.
header:
	@mkdir -p target
	$(GENERATE_HEADER) > target/hestondg.h
	cp target/hestondg.h include/hestondg.h
	$(FUNCTIONS_IN_HEADER) > include/hestondg.symbols

lint: lint-header

lint-header:
	$(GENERATE_HEADER) | diff include/hestondg.h - || { echo 'The header is out of date: run `make header`.'; false; }

test-interface: library
	$(CC) -std=c89 -pedantic $(WARNINGS) -fsyntax-only -x c include/hestondg.h
	awk '/^(#define HESTONDG_[A-Z_]* |typedef|[a-z].*hestondg_.*\()/ && previous != " */" { print "Undocumented: " $$0; bad = 1 } \
	    { previous = $$0 } END { exit bad }' include/hestondg.h
	nm -D --defined-only $(BUILD)/libhestondg.so | $(MATCH_SYMBOLS)
	readelf -d $(BUILD)/libhestondg.so | grep -q 'SONAME.*\[libhestondg.so.$(MAJOR)\]'
	readelf -d $(BUILD)/libhestondg.so | grep -q NODELETE
	[ "$$(cksum < tests/c/frozen_client.c)" = '3587412156 11503' ] || { echo 'frozen_client.c must never be edited.'; false; }
