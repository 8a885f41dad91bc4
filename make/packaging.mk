# Installing and packing, on Linux.

.PHONY: install uninstall dist test-install test-licences

PREFIX ?= /usr/local
# Relative to PREFIX, such as lib64 or lib/x86_64-linux-gnu.
LIBDIR ?= lib
OBJCOPY ?= objcopy

HEADERS := include/hestondg.h $(wildcard bindings/cpp/include/*.hpp bindings/quantlib/include/*.hpp)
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

install: all
	install -d "$(DESTDIR)$(PREFIX)/include" "$(INSTALLED_LIB)/pkgconfig" "$(INSTALLED_LIB)/cmake/hestondg"
	install -m 644 $(HEADERS) "$(DESTDIR)$(PREFIX)/include"
	install -m 644 target/static/libhestondg.a "$(INSTALLED_LIB)"
	install -m 755 $(BUILD)/libhestondg.so "$(INSTALLED_LIB)/libhestondg.so.$(VERSION)"
	ln -sf libhestondg.so.$(VERSION) "$(INSTALLED_LIB)/libhestondg.so.$(MAJOR)"
	ln -sf libhestondg.so.$(MAJOR) "$(INSTALLED_LIB)/libhestondg.so"
	umask 022; $(FILL_IN) packaging/hestondg.pc.in > "$(INSTALLED_LIB)/pkgconfig/hestondg.pc"
	umask 022; for file in hestondg-config.cmake hestondg-config-version.cmake; do \
	    $(FILL_IN) packaging/$$file.in > "$(INSTALLED_LIB)/cmake/hestondg/$$file" || exit 1; \
	done

uninstall:
	rm -f $(foreach header,$(notdir $(HEADERS)),"$(DESTDIR)$(PREFIX)/include/$(header)")
	rm -f $(foreach suffix,a so so.$(MAJOR) so.$(VERSION),"$(INSTALLED_LIB)/libhestondg.$(suffix)")
	rm -rf "$(INSTALLED_LIB)/pkgconfig/hestondg.pc" "$(INSTALLED_LIB)/cmake/hestondg"

# The archive works wherever it is unpacked.
dist: all
	rm -rf target/dist
	$(MAKE) install DESTDIR=target/dist PREFIX=/$(DIST_NAME) LIBDIR=lib PKG_CONFIG_PREFIX='$$$${pcfiledir}/../..'
	CARGO="$(CARGO)" sh packaging/notices.sh target/dist/$(DIST_NAME)/share/doc/hestondg/notices
	tar -C target/dist --owner=0 --group=0 -czf target/dist/$(DIST_NAME).tar.gz $(DIST_NAME)
	@echo "Wrote target/dist/$(DIST_NAME).tar.gz"

test-licences:
	CARGO="$(CARGO)" sh packaging/notices.sh target/notices

test-install: dist test-licences
	nm -g --defined-only target/static/libhestondg.a | $(MATCH_SYMBOLS)
	MAKE="$(MAKE)" CARGO="$(CARGO)" CC="$(CC)" CXX="$(CXX)" sh tests/install/run.sh target/dist/$(DIST_NAME).tar.gz
