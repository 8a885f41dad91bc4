# `make demo` and `make test` need only Rust, make and a C compiler. Everything built goes under target/.
# Further targets are in make/*.mk, and each binding adds its own in bindings/*/rules.mk.

CARGO ?= cargo
CARGO_TEST := $(CARGO) test --release --locked --target-dir target
BUILD := target/release
WARNINGS := -Wall -Wextra -Werror
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml | head -n 1)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
# Links a program to the shared library where it was built.
LINK_IN_PLACE := -L$(BUILD) -Wl,-rpath,"$(CURDIR)/$(BUILD)" -lhestondg -lm

.PHONY: all library demo test test-long test-rust lint lint-rust clean
.DELETE_ON_ERROR:

all: library

library: $(BUILD)/.built

# A file of its own, so that `make && sudo make install` needs no cargo under sudo.
$(BUILD)/.built: Cargo.toml Cargo.lock build.rs $(shell find src)
	$(CARGO) build --release --locked --target-dir target
	ln -sf libhestondg.so $(BUILD)/libhestondg.so.$(MAJOR)
	@touch $@

demo: target/c/examples/price
	@$<

test: test-rust test-interface test-c

# What would make `make test` slow, but still fits in CI.
test-long: target/c/tests/random_calls
	$(CARGO_TEST) --test pricing -- --ignored --skip thousand --skip with_triangles
	$< 100000 > /dev/null

test-rust:
	$(CARGO_TEST) --lib
	$(CARGO_TEST) --test pricing
	$(CARGO_TEST) --doc

lint: lint-rust

lint-rust:
	$(CARGO) fmt --check
	$(CARGO) fmt --check --manifest-path tools/header/Cargo.toml
	$(CARGO) clippy --release --all-targets --all-features --locked --target-dir target -- -D warnings

clean:
	rm -rf target

-include make/*.mk bindings/*/rules.mk
