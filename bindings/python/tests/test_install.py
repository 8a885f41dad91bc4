"""The two ways to install, each into a clean virtual environment outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PUBLISHED = [2.000000, 1.107621, 0.520030, 0.213677, 0.082044]


def install_and_run_the_example(requirement, folder, **environment):
    python = folder / "venv/bin/python"
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile", requirement]
    subprocess.run(install, cwd=folder, env=os.environ | environment, check=True)
    example = shutil.copy(ROOT / "examples/python/price.py", folder)
    printed = subprocess.run([python, "-I", example], cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    prices = [line.split()[1] for line in printed.splitlines()[1:]]
    assert [len(price.split(".")[1]) for price in prices] == [6] * 5
    assert [float(price) for price in prices] == pytest.approx(PUBLISHED, abs=1.5e-5)
    shutil.rmtree(folder)


def test_the_wheel_installs(tmp_path):
    (wheel,) = (ROOT / "target/wheels").glob("*.whl")
    install_and_run_the_example(wheel, tmp_path)


def test_the_last_commit_installs_from_a_git_url(tmp_path):
    # A copy of the compiled dependencies saves minutes. Building in target/ would replace the checkout's library.
    ours = shutil.ignore_patterns("*hestondg*")
    for part in ("deps", "build", ".fingerprint"):
        shutil.copytree(ROOT / "target/release" / part, tmp_path / "target/release" / part, ignore=ours)
    # The crate itself is not optimised again, which would take most of a minute.
    cargo = tmp_path / "cargo"
    cargo.write_text('#!/bin/sh\nexec cargo --config profile.release.package.hestondg.opt-level=0 "$@"\n')
    cargo.chmod(0o755)
    environment = {"CARGO": str(cargo), "CARGO_TARGET_DIR": str(tmp_path / "target")}
    install_and_run_the_example("git+" + ROOT.as_uri(), tmp_path, **environment)
