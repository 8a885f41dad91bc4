# Building for other machines, and testing 64-bit ARM Linux under qemu.

.PHONY: arm-library test-arm

# $(call needs,FILE OR COMMAND,DEBIAN PACKAGES)
needs = test -e $(1) || command -v $(1) > /dev/null || { echo "$(1) is missing: install $(2)" >&2; exit 1; }

# rustup's standard library for a target is used if it is installed. Otherwise Debian's compiler builds one, without
# the reader of debugging information that only backtraces use.
has_std = $(wildcard $(shell rustc --print target-libdir --target $(1) 2> /dev/null)/libstd-*)
DEBIAN_CARGO := $(call needs,/usr/lib/rustlib/src/rust/library,rustc-web cargo-web rust-web-src); \
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo -Zbuild-std=std,panic_unwind -Zbuild-std-features=panic-unwind

# $(call cross_build,TARGET,FOLDER)
cross_build = $(if $(call has_std,$(1)),$(CARGO),$(DEBIAN_CARGO)) \
    build --release --locked --lib --target $(1) --target-dir $(2)

ARM_TARGET := aarch64-unknown-linux-gnu
ARM_CC := aarch64-linux-gnu-gcc
ARM_BUILD := target/arm/$(ARM_TARGET)/release
QEMU := qemu-aarch64 -L /usr/aarch64-linux-gnu

# qemu ignores a limit on the address space, which these two rely on.
ARM_TESTS := $(filter-out %/limits %/scarce_memory,$(C_TESTS:target/c/%=target/arm/%))
ARM_EXAMPLES := $(C_EXAMPLES:target/c/%=target/arm/%)

arm-library:
	@$(call needs,$(ARM_CC),gcc-aarch64-linux-gnu libc6-dev-arm64-cross)
	$(call cross_build,$(ARM_TARGET),target/arm) --config 'target.$(ARM_TARGET).linker="$(ARM_CC)"'
	ln -sf libhestondg.so $(ARM_BUILD)/libhestondg.so.$(MAJOR)

$(ARM_TESTS) $(ARM_EXAMPLES): private override CC := $(ARM_CC)
$(ARM_TESTS) $(ARM_EXAMPLES): private LINK_C = -L$(ARM_BUILD) -Wl,-rpath,"$(CURDIR)/$(ARM_BUILD)" -lhestondg -lm
target/arm/tests/unload: private LINK_C = -DLIBRARY='"$(ARM_BUILD)/libhestondg.so"' -lm

target/arm/examples/%: examples/c/%.c include/hestondg.h | arm-library
	$(COMPILE_C)

target/arm/tests/%: tests/c/%.c $(wildcard tests/c/*.h) include/hestondg.h | arm-library
	$(COMPILE_C)

# The emulator is many times slower, so it gets a tenth of the random calls, and a second for each.
test-arm: $(ARM_EXAMPLES) $(ARM_TESTS)
	@$(call needs,qemu-aarch64,qemu-user)
	@for program in $^; do \
	    case $$program in */random_calls) arguments="10000 1 1" ;; *) arguments= ;; esac; \
	    $(QEMU) $$program $$arguments > /dev/null || { echo "FAILED $$program"; exit 1; }; \
	    echo "ok $$program"; \
	done
