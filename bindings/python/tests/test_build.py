"""The wheel's tags, and the build hook on systems that these tests can only imitate."""

import json
import os
import platform
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
HOOK = ROOT / "bindings/python/hatch_build.py"


def test_auditwheel_accepts_the_wheels_tag():
    (wheel,) = (ROOT / "target/wheels").glob("*.whl")
    assert wheel.name.endswith(f"-py3-none-manylinux_2_28_{platform.machine()}.whl")
    report = json.loads(subprocess.check_output([sys.executable, "-m", "auditwheel", "show", "--json", wheel]))
    policy, major, minor, _ = report["overall_tag"].split("_", 3)
    assert policy == "manylinux" and (int(major), int(minor)) <= (2, 28)
    with zipfile.ZipFile(wheel) as archive:
        assert any(name.endswith("/notices/INDEX.txt") for name in archive.namelist())


def test_a_local_build_claims_no_other_linux():
    assert runpy.run_path(str(HOOK))["local_platform"]() == f"linux_{platform.machine()}"


@pytest.mark.parametrize(
    "version, machine, tag", [("14.2.1", "arm64", "macosx_14_0_arm64"), ("10.15.7", "x86_64", "macosx_10_15_x86_64")]
)
def test_a_macos_tag_is_one_that_pip_accepts(monkeypatch, version, machine, tag):
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "mac_ver", lambda: (version, ("", "", ""), machine))
    assert runpy.run_path(str(HOOK))["local_platform"]() == tag


def test_cargo_is_read_as_utf8_in_any_locale(tmp_path):
    library = "C:\\Users\\Zo\u00eb\u2028\\hestondg.dll"
    message = {"reason": "compiler-artifact", "target": {"name": "hestondg"}, "filenames": [library]}
    (tmp_path / "message").write_text(json.dumps(message, ensure_ascii=False), encoding="utf-8")
    cargo = tmp_path / "cargo"
    cargo.write_text("#!/bin/sh\ncat message\n")
    cargo.chmod(0o755)
    script = f"import runpy; print(ascii(runpy.run_path({str(HOOK)!r})['build_library']('.')))"
    in_ascii = os.environ | {"CARGO": str(cargo), "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=in_ascii, text=True)
    assert printed.strip() == ascii(library)
