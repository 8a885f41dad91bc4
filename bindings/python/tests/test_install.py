"""The two ways to install, each into a clean virtual environment outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PUBLISHED = [2.000000, 1.107621, 0.520030, 0.213677, 0.082044]
CALIBRATE = """
import hestondg as h
truth = h.Model(rd=0.04, kappa=2, theta=0.06, sigma=0.6, rho=-0.6, dividends=[h.Dividend(time=0.4, cash=1)])
chain = h.Contract(payoff="put", exercise="american", strike=[85, 95, 100, 105], maturity=[[0.25], [0.5], [1]])
price = h.price(truth, chain, spot=100, variance=0.03).price
start = h.Model(rd=0.04, kappa=1, theta=0.2, sigma=0.2, rho=0, dividends=truth.dividends)
model, v0, _, left_out = h.calibrate(start, chain, spot=100, variance=0.2, price=price, tolerance=1e-5)
print(v0, model.kappa, model.theta, model.sigma, model.rho, len(left_out))
"""


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    shutil.rmtree(tmp_path)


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
    return python


def test_the_wheel_installs_and_calibrates(folder):
    (wheel,) = (ROOT / "target/wheels").glob("*.whl")
    python = install_and_run_the_example(wheel, folder)
    printed = subprocess.check_output([python, "-I", "-c", CALIBRATE], cwd=folder, text=True)
    assert [float(word) for word in printed.split()] == pytest.approx([0.03, 2, 0.06, 0.6, -0.6, 0], rel=0.01)


def test_the_last_commit_installs_from_a_git_url(folder):
    # A copy of the compiled dependencies saves minutes. Building in target/ would replace the checkout's library.
    ours = shutil.ignore_patterns("*hestondg*")
    for part in ("deps", "build", ".fingerprint"):
        shutil.copytree(ROOT / "target/release" / part, folder / "target/release" / part, ignore=ours)
    # The crate itself is not optimised again, which would take most of a minute.
    cargo = folder / "cargo"
    cargo.write_text('#!/bin/sh\nexec cargo --config profile.release.package.hestondg.opt-level=0 "$@"\n')
    cargo.chmod(0o755)
    environment = {"CARGO": str(cargo), "CARGO_TARGET_DIR": str(folder / "target")}
    install_and_run_the_example("git+" + ROOT.as_uri(), folder, **environment)
