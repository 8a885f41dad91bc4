# What release 0.1 shipped still works. The files in tests/release-0.1 are its own, and are never edited.
# Its Rust client runs in test-install, its Python in test-python, and its workbook in test-excel.

.PHONY: test-release

RELEASED := tests/release-0.1
RELEASED_C := $(patsubst $(RELEASED)/c/%.c,target/released/%,$(wildcard $(RELEASED)/c/*.c))

$(RELEASED_C): target/released/%: $(RELEASED)/c/%.c include/hestondg.h | library
	$(COMPILE_C)

target/released/paper: $(wildcard $(RELEASED)/paper/*.c) include/hestondg.h | library
	@mkdir -p $(@D)
	$(CC) -std=c11 $(WARNINGS) -Iinclude $(filter %.c,$^) -o $@ $(LINK_IN_PLACE)

test: test-release

test-release: $(RELEASED_C) target/released/paper
	@cd $(RELEASED) && sha256sum --quiet --check SHA256SUMS
	@for example in $(RELEASED_C) 'target/released/paper --quick 4'; do \
	    $$example > /dev/null || exit 1; echo "ok $$example"; \
	done
