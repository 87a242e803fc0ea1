"""The package as a user meets it: from another folder, and from one that cannot be written to."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is moved by a Linux setting")
def test_demo_caches_its_kernels_when_the_package_is_read_only(tmp_path):
    shutil.copytree(ROOT / "relpseudo", tmp_path / "relpseudo", ignore=shutil.ignore_patterns("__pycache__"))
    for package in list((tmp_path / "relpseudo").rglob("__init__.py")):
        package.with_name("__pycache__").touch()  # Unlike permissions, a file in the way also stops root
    settings = {
        **os.environ,
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "NUMBA_DEBUG_CACHE": "1",
        "NUMBA_CACHE_DIR": "",
    }
    command = [sys.executable, "-m", "relpseudo", "demo"]
    first, second = (subprocess.check_output(command, cwd=tmp_path, env=settings, text=True) for _ in range(2))
    assert "relative risk" in first and (tmp_path / "relpseudo-demo.png").read_bytes().startswith(b"\x89PNG")
    assert "data saved" in first and "data saved" not in second and "data loaded" in second
    assert list((tmp_path / "cache").rglob("*.nbc"))
