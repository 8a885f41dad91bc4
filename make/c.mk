# The C examples, tests and benchmark. Each is one file and one program, linked to the shared library.

.PHONY: test-c test-valgrind bench-hosts

CFLAGS ?= -O2 -g
C_STANDARD := -std=c11 -D_GNU_SOURCE
COMPILE_C = @mkdir -p $(@D) && echo "$(CC) $<" && \
    $(CC) $(C_STANDARD) $(WARNINGS) $(CFLAGS) -Iinclude $< -o $@ -pthread $(LINK_C) -ldl
LINK_C = $(LINK_IN_PLACE)

C_EXAMPLES := $(patsubst examples/c/%.c,target/c/examples/%,$(wildcard examples/c/*.c))
C_TESTS := $(patsubst tests/c/%.c,target/c/tests/%,$(wildcard tests/c/*.c))
# Pages whose blocks of C are compiled and run.
C_PAGES := $(wildcard README.md) docs/c-interface.md docs/calibration.md docs/contracts.md docs/hosts.md
VALGRIND := valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=definite,indirect \
    --show-leak-kinds=definite,indirect

target/c/examples/%: examples/c/%.c include/hestondg.h | library
	$(COMPILE_C)

target/c/tests/%: tests/c/%.c $(wildcard tests/c/*.h) include/hestondg.h | library
	$(COMPILE_C)

target/c/benches/%: benches/%.c $(wildcard tests/c/*.h) include/hestondg.h | library
	$(COMPILE_C)

target/c/tests/frozen_client: C_STANDARD := -std=c89 -pedantic
target/c/tests/unload: LINK_C = -DLIBRARY='"$(BUILD)/libhestondg.so"' -lm

# A test that passes prints nothing, so any output is also how the library would be caught printing.
test-c: $(C_EXAMPLES) $(C_TESTS)
	@for example in $(C_EXAMPLES); do $$example > /dev/null || exit 1; echo "ok $$example"; done
	@for test in $(C_TESTS); do \
	    printed=$$($$test 2>&1) && [ -z "$$printed" ] || { echo "$$printed"; echo "FAILED $$test"; exit 1; }; \
	    echo "ok $$test"; \
	done
	@CC="$(CC)" sh tests/c/pages.sh $(C_PAGES)

test-valgrind: $(C_EXAMPLES) target/c/tests/frozen_client target/c/tests/bad_input target/c/tests/callbacks
	@command -v valgrind > /dev/null || { echo 'This needs the package valgrind.'; false; }
	@for program in $^; do $(VALGRIND) $$program > /dev/null || exit 1; echo "ok valgrind $$program"; done

bench-hosts: target/c/benches/hosts
	@$<
