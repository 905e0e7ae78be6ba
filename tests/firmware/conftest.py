import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def copy_of(tmp_path):
    """A copy of one of the checkout's folders, to build in."""
    if not (shutil.which("m68k-linux-gnu-gcc") and shutil.which("make")):
        pytest.skip("needs make and gcc-m68k-linux-gnu")
    leftovers = shutil.ignore_patterns("controller.elf", "campaign")
    return lambda folder: shutil.copytree(ROOT / folder, tmp_path / "copy", ignore=leftovers)


@pytest.fixture
def make():
    return lambda folder, *words: subprocess.run(
        ["make", "-C", folder, *words], capture_output=True, text=True
    )
