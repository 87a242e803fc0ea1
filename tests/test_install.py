"""The package as a user meets it: from another folder, and from one that cannot be written to."""

import os
import shutil
import subprocess
import sys
from configparser import ConfigParser
from importlib.metadata import requires, version

import pytest
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.version import Version


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is moved by a Linux setting")
@pytest.mark.slow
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


def test_the_lowest_versions_allow_one_another():
    """Only a library that is installed at its lowest version can say what that version needs."""
    settings = ConfigParser()
    settings.read(ROOT / "settings.ini", encoding="utf-8")
    lowest = dict(line.split(">=") for line in settings["DEFAULT"]["requirements"].split())
    oldest = [name for name in lowest if Version(version(name)) == Version(lowest[name])]
    needs = [need for name in oldest for need in map(Requirement, requires(name) or []) if need.name in lowest]
    if not (needs := [need for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]):
        pytest.skip("needs a library at its lowest version")
    assert not [str(need) for need in needs if lowest[need.name] not in need.specifier]
