import subprocess
from pathlib import Path

import pytest
from standin import WINE, Excel, wine


@pytest.fixture(scope="session")
def windows():
    """A Wine prefix of the tests' own. Its server stays up between programs, whose launches otherwise race its exit."""
    Path(WINE["WINEPREFIX"]).mkdir(parents=True, exist_ok=True)
    configured = Path(WINE["WINEPREFIX"]) / "null-graphics"
    if not configured.exists():
        # This driver makes windows without a display, from the server's next start.
        wine("reg", "add", r"HKCU\Software\Wine\Drivers", "/v", "Graphics", "/d", "null", "/f")
        subprocess.run(["wineserver", "-w"], env=WINE, check=True)
        configured.touch()
    subprocess.run(["wineserver", "-p3"], env=WINE, check=False)  # Fails if an earlier run's server is still up.
    wine("cmd", "/c", "exit")


@pytest.fixture(scope="session")
def excel(windows):
    running = Excel()
    yield running
    running.quit()
