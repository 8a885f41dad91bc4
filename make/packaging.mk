# Installing and packing, on Linux.

.PHONY: install uninstall dist test-install test-licences test-portable

PREFIX ?= /usr/local
# Relative to PREFIX, such as lib64 or lib/x86_64-linux-gnu.
LIBDIR ?= lib
OBJCOPY ?= objcopy

# What `make dist` and `make wheel` ship is linked for this glibc, whatever the builder's.
GLIBC := 2.28
PORTABLE := target/portable
ZIG_CC := ZIG_GLOBAL_CACHE_DIR=target/zig ZIG_LOCAL_CACHE_DIR=target/zig \
    target/venvs/packaging/bin/python -m ziglang cc -target $(shell uname -m)-linux-gnu.$(GLIBC)
SHARED_LIBRARY = $(BUILD)/libhestondg.so

HEADERS := include/hestondg.h $(wildcard bindings/cpp/include/*.hpp bindings/quantlib/include/*.hpp)
WRAPPER_PARTS := $(wildcard bindings/cpp/include/hestondg/*.hpp)
INSTALLED_INCLUDE = $(DESTDIR)$(PREFIX)/include
INSTALLED_LIB = $(DESTDIR)$(PREFIX)/$(LIBDIR)
PKG_CONFIG_PREFIX = $(PREFIX)
FILL_IN = sed -e 's|@VERSION@|$(VERSION)|; s|@MAJOR@|$(MAJOR)|; s|@PREFIX@|$(PKG_CONFIG_PREFIX)|; s|@LIBDIR@|$(LIBDIR)|' \
    -e 's|@LIBDIR_TO_PREFIX@|$(shell echo "$(LIBDIR)" | sed 's|[^/][^/]*|..|g')|'
DIST_NAME = hestondg-$(VERSION)-linux-$(shell uname -m)

all: target/static/libhestondg.a

# Cargo's archive exports all of Rust's standard library, which would clash with another Rust library in the host.
# This one is a single object, with only our functions global and only the code that they reach. Stripping drops
# the references that dead code left behind, and keeps Rust's function names for profilers.
target/static/libhestondg.a: $(BUILD)/.built include/hestondg.symbols
	@mkdir -p $(@D)
	$(LD) -r --gc-sections --force-group-allocation $$(sed 's/^/-u /' include/hestondg.symbols) \
	    $(BUILD)/libhestondg.a -o $(@D)/hestondg.o
	$(OBJCOPY) --keep-global-symbols=include/hestondg.symbols -R .llvmbc -R .llvmcmd \
	    --strip-unneeded --wildcard --keep-symbol='_ZN*' --keep-symbol='_R*' $(@D)/hestondg.o
	rm -f $@
	$(AR) rcsD $@ $(@D)/hestondg.o

# The same code, linked again. `-z defs` fails on any function that the old glibc lacks. The unwinder is the system's.
$(PORTABLE)/libhestondg.so: target/static/libhestondg.a target/venvs/packaging/ready
	@mkdir -p $(@D)
	$(ZIG_CC) -shared -O2 target/static/hestondg.o "$$($(CC) -print-file-name=libgcc_s.so.1)" \
	    -Wl,-soname,libhestondg.so.$(MAJOR),-z,nodelete,-z,defs -o $@

$(PORTABLE)/notices/INDEX.txt: Cargo.lock packaging/notices.sh
	CARGO="$(CARGO)" sh packaging/notices.sh $(@D)

install: all
	install -d "$(INSTALLED_INCLUDE)/hestondg" "$(INSTALLED_LIB)/pkgconfig" "$(INSTALLED_LIB)/cmake/hestondg"
	install -m 644 $(HEADERS) "$(INSTALLED_INCLUDE)"
	install -m 644 $(WRAPPER_PARTS) "$(INSTALLED_INCLUDE)/hestondg"
	install -m 644 target/static/libhestondg.a "$(INSTALLED_LIB)"
	install -m 755 $(SHARED_LIBRARY) "$(INSTALLED_LIB)/libhestondg.so.$(VERSION)"
	ln -sf libhestondg.so.$(VERSION) "$(INSTALLED_LIB)/libhestondg.so.$(MAJOR)"
	ln -sf libhestondg.so.$(MAJOR) "$(INSTALLED_LIB)/libhestondg.so"
	umask 022; $(FILL_IN) packaging/hestondg.pc.in > "$(INSTALLED_LIB)/pkgconfig/hestondg.pc"
	umask 022; for file in hestondg-config.cmake hestondg-config-version.cmake; do \
	    $(FILL_IN) packaging/$$file.in > "$(INSTALLED_LIB)/cmake/hestondg/$$file" || exit 1; \
	done

uninstall:
	rm -f $(foreach header,$(notdir $(HEADERS)),"$(INSTALLED_INCLUDE)/$(header)")
	rm -f $(foreach suffix,a so so.$(MAJOR) so.$(VERSION),"$(INSTALLED_LIB)/libhestondg.$(suffix)")
	rm -rf "$(INSTALLED_INCLUDE)/hestondg" "$(INSTALLED_LIB)/pkgconfig/hestondg.pc" "$(INSTALLED_LIB)/cmake/hestondg"

# The archive works wherever it is unpacked.
dist: all $(PORTABLE)/libhestondg.so $(PORTABLE)/notices/INDEX.txt
	rm -rf target/dist
	$(MAKE) install DESTDIR=target/dist PREFIX=/$(DIST_NAME) LIBDIR=lib PKG_CONFIG_PREFIX='$$$${pcfiledir}/../..' \
	    SHARED_LIBRARY=$(PORTABLE)/libhestondg.so
	mkdir -p target/dist/$(DIST_NAME)/share/doc/hestondg
	cp -R $(PORTABLE)/notices target/dist/$(DIST_NAME)/share/doc/hestondg
	tar -C target/dist --owner=0 --group=0 -czf target/dist/$(DIST_NAME).tar.gz $(DIST_NAME)
	@echo "Wrote target/dist/$(DIST_NAME).tar.gz"

test-licences: $(PORTABLE)/notices/INDEX.txt

# The library in the archive needs no newer glibc, and passes the C tests that depend on how it was linked.
test-portable: SHIPPED = target/dist/$(DIST_NAME)/lib
test-portable: dist $(addprefix target/c/tests/,at_exit batch float_env frozen_client threads)
	(objdump -p $(SHIPPED)/libhestondg.so | grep -o 'GLIBC_.*' && echo GLIBC_$(GLIBC)) | sort -V | tail -n 1 | \
	    grep -x GLIBC_$(GLIBC)
	nm -D --defined-only $(SHIPPED)/libhestondg.so | $(MATCH_SYMBOLS)
	nm -D --undefined-only $(SHIPPED)/libhestondg.so | grep -q ' exp@GLIBC'
	readelf -d $(SHIPPED)/libhestondg.so | grep -q NODELETE
	for test in $(filter target/%,$^); do LD_PRELOAD=$(SHIPPED)/libhestondg.so $$test || exit 1; done

test-install: dist test-licences test-portable
	nm -g --defined-only target/static/libhestondg.a | $(MATCH_SYMBOLS)
	MAKE="$(MAKE)" CARGO="$(CARGO)" CC="$(CC)" CXX="$(CXX)" sh tests/install/run.sh target/dist/$(DIST_NAME).tar.gz
