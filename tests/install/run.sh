#!/bin/sh
# Installs the library, unpacks the archive $1, and builds hosts against both from outside the checkout.
set -eu

for tool in pkg-config cmake git "$CXX"; do
    command -v "$tool" > /dev/null || { echo "This needs the package that provides $tool." >&2; exit 1; }
done

root=$PWD
archive=$root/$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -R tests/install/cmake tests/c/frozen_client.c "$work"
cp examples/cpp/risk_run.cpp "$work/cmake"

fail() {
    echo "FAILED: $1" >&2
    exit 1
}

needs_shared_library() {
    readelf -d "$1" | grep -q 'NEEDED.*\[libhestondg\.so\.[0-9]*\]'
}

# $1 is the folder of the libraries.
build_with_pkg_config() (
    cd "$work"
    export PKG_CONFIG_PATH="$1/pkgconfig"
    $CC -std=c89 -pedantic -Wall -Wextra -Werror $(pkg-config --cflags hestondg) -c frozen_client.c
    $CC frozen_client.o $(pkg-config --libs hestondg) -lm -o shared
    $CC frozen_client.o "$(pkg-config --variable=libdir hestondg)/libhestondg.a" \
        -Wl,--as-needed $(pkg-config --static --libs hestondg) -o static
    needs_shared_library shared || fail "the shared client does not load the library by its SONAME"
    if needs_shared_library static; then fail "the static client loads the shared library"; fi
    LD_LIBRARY_PATH=$1 ./shared
    ./static
    echo "ok C89 through pkg-config, shared and static"
)

# $1 is the prefix.
build_with_cmake() (
    cd "$work"
    rm -rf build
    cmake -S cmake -B build -DCMAKE_PREFIX_PATH="$1" > log 2>&1 && cmake --build build >> log 2>&1 || fail "$(cat log)"
    needs_shared_library build/shared_client || fail "hestondg::hestondg is not the shared library"
    if needs_shared_library build/static_client; then fail "hestondg::static is the shared library"; fi
    readelf -d build/libplugin.so | grep -q NODELETE || fail "a plug-in with the static library can be unloaded"
    build/shared_client
    build/static_client
    build/risk_run 2 > log 2>&1 || fail "$(cat log)"
    echo "ok C++ through CMake, shared and static"
)

# As a packager does: staged under DESTDIR, then put in place.
libdir=lib/$($CC -print-multiarch)
libdir=${libdir%/}
$MAKE -s install DESTDIR="$work/stage" PREFIX="$work/prefix" LIBDIR="$libdir"
[ ! -e "$work/prefix" ] || fail "make install wrote outside DESTDIR"
mv "$work/stage$work/prefix" "$work/prefix"
build_with_pkg_config "$work/prefix/$libdir"

mv "$work/prefix" "$work/moved elsewhere"
build_with_cmake "$work/moved elsewhere"
$MAKE -s uninstall PREFIX="$work/moved elsewhere" LIBDIR="$libdir"
[ -z "$(find "$work/moved elsewhere" ! -type d)" ] || fail "make uninstall left files behind"

mkdir "$work/unpacked"
tar -xzf "$archive" -C "$work/unpacked" --strip-components 1
grep -q Copyright "$work"/unpacked/share/doc/hestondg/notices/rayon-[0-9]*/LICENSE-MIT || fail "the archive lacks its notices"
build_with_pkg_config "$work/unpacked/lib"
build_with_cmake "$work/unpacked"

# A repository of the files as they are now, so that uncommitted work is tested too.
mkdir -p "$work/repository" "$work/client/src/bin"
git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -c | tar -x -C "$work/repository"
git -C "$work/repository" init --quiet
git -C "$work/repository" add --all
git -C "$work/repository" -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit --quiet -m Test
cp tests/install/client.rs "$work/client/src/bin/today.rs"
cp tests/release-0.1/rust/client.rs "$work/client/src/bin/released.rs"
cat > "$work/client/Cargo.toml" <<END
[package]
name = "hestondg-client"
edition = "2024"

[dependencies]
hestondg = { git = "file://$work/repository" }

# This tests how the crate is found and called. Optimising it again would take most of a minute.
[profile.release.package.hestondg]
opt-level = 0
END
# With our lock file and our target folder, the dependencies are not compiled a second time.
cp Cargo.lock "$work/client"
for client in today released; do
    (cd "$work/client" && $CARGO run --quiet --release --bin $client --target-dir "$root/target")
done
echo "ok Rust through a git URL, today's client and release 0.1's"
