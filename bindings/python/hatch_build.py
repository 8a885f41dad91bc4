"""Puts the shared library in the wheel: one that cargo builds for this machine, or the one that `make wheel` names."""

import json
import os
import platform
import shutil
import subprocess
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            raise RuntimeError("hestondg has no editable install, as its library must be rebuilt: leave out -e")
        # A folder with a library that was linked for an old glibc, and the notices that go with passing it on.
        if portable := os.environ.get("HESTONDG_PORTABLE"):
            library = os.path.join(portable, "libhestondg.so")
            tag = f"manylinux_{os.environ['HESTONDG_GLIBC'].replace('.', '_')}_{platform.machine()}"
            build_data["extra_metadata"][os.path.join(portable, "notices")] = "notices"
        else:
            library, tag = build_library(self.root), local_platform()
        build_data["force_include"][library] = "hestondg/" + os.path.basename(library)
        build_data["pure_python"] = False
        # The library is loaded by ctypes, so one wheel serves every version of Python.
        build_data["tag"] = f"py3-none-{tag}"


def local_platform() -> str:
    """The narrowest tag that pip accepts here, of those that promise nothing about other Linux systems."""
    return next(tag for tag in platform_tags() if not tag.startswith(("manylinux", "musllinux")))


def build_library(root: str) -> str:
    """Returns the path of the shared library, wherever cargo is set to put it."""
    cargo = shutil.which(os.environ.get("CARGO", "cargo"))
    if cargo is None:
        raise RuntimeError("building hestondg needs Rust, but cargo is not on the PATH")
    command = [cargo, "build", "--release", "--locked", "--lib", "--message-format=json-render-diagnostics"]
    # Cargo writes UTF-8 whatever the locale. Lines are split as bytes, as a path may hold one of Unicode's breaks.
    lines = subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    messages = (json.loads(line.decode("utf-8")) for line in lines)
    ours = (m for m in messages if m["reason"] == "compiler-artifact" and m["target"]["name"] == "hestondg")
    return next(str(name) for m in ours for name in m["filenames"] if name.endswith((".so", ".dylib", ".dll")))
