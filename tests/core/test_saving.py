"""Saving on a drive that has no locks."""

import errno
import os

import pytest

from relpseudo.core.saving import all_or_none, clear_unfinished

pytestmark = pytest.mark.filterwarnings("ignore:flock not supported")


@pytest.fixture(params=["ENOLCK", "EOPNOTSUPP", "ENOSYS", "EINVAL"])
def folder(request, monkeypatch, tmp_path):
    def flock(*_):
        raise OSError(getattr(errno, request.param), "No locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    return tmp_path


def test_it_saves_and_leaves_nothing_behind(folder):
    with pytest.raises(KeyError), all_or_none(folder / "new", ["a.csv"], False):
        raise KeyError
    with all_or_none(folder, ["a.csv"], False) as place:
        (place / "a.csv").write_text("saved")
        clear_unfinished(folder, ["a.csv"])  # As another run would
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"a.csv": "saved"}


def test_a_killed_runs_folder_goes_once_it_is_old(folder):
    (folder / ".unfinished-0a1b2c3d").mkdir()
    (folder / ".running-0a1b2c3d").touch()
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    clear_unfinished(folder, ["a.csv"])
    assert not os.listdir(folder)
