"""Fetching the UN's files, from a server on this machine. The real address is never tried."""

import multiprocessing
import sys

import made_up_un
import pytest

import relpseudo as rp
from relpseudo.population import un_files


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "not yet" / "made"


@pytest.fixture(autouse=True)
def server(folder, monkeypatch):
    with made_up_un.serving(folder, monkeypatch) as running:
        yield running


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_first_use_fetches_and_says_so_and_the_second_does_not(server, folder, capsys):
    first = rp.country_ratetable("Norway")
    said = capsys.readouterr()
    assert all(words in said.err for words in ("UN's death rates", un_files.ADDRESS, "0.2 MB", str(folder)))
    assert held(folder) == made_up_un.CONTENTS and len(server.requests) == 4 and not said.out
    assert rp.country_ratetable("Norway").to_frame().equals(first.to_frame())
    assert len(server.requests) == 4 and not capsys.readouterr().err


def test_requests_hold_nothing_about_the_user(server, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("default login made-up password made-up")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    rp.country_ratetable("Norway")
    assert {path for path, _ in server.requests} == {f"/{name}" for name in made_up_un.FILES}
    sent = {name for _, headers in server.requests for name in headers}
    assert sent <= {"Host", "User-Agent", "Accept", "Accept-Encoding", "Connection"}


@pytest.mark.parametrize("fault", ["cut", "changed", "absent", "silent"])
def test_failure_says_both_ways_out_and_leaves_no_broken_file(server, folder, monkeypatch, fault):
    server.fault = fault
    monkeypatch.setattr(un_files, "PATIENCE", (3, 0.3) if fault == "silent" else un_files.PATIENCE)
    with pytest.raises(rp.RateTableError, match=r"(?s)mxF5.txt.*RELPSEUDO_DATA.*relpseudo ratetable --country"):
        rp.country_ratetable("Norway")
    assert held(folder) == {name: made_up_un.CONTENTS[name] for name in ("mxM5.txt", "e0M.txt")}
    server.fault = ""
    un_files.un_texts()
    assert held(folder) == made_up_un.CONTENTS and len(server.requests) == 5


def test_no_connection(server, folder):
    server.shutdown()
    server.server_close()
    with pytest.raises(rp.RateTableError, match="(?s)ConnectionError.*RELPSEUDO_DATA"):
        rp.country_ratetable("Norway")
    assert not held(folder)


def test_folder_that_cannot_be_made(folder):
    folder.parent.write_text("A file in the way")
    with pytest.raises(rp.RateTableError, match="could not be fetched into"):
        rp.country_ratetable("Norway")


def test_damaged_file_of_the_users_is_refused_and_kept(server, folder):
    un_files.un_texts()
    (folder / "e0F.txt").write_bytes(b"Mine")
    with pytest.raises(rp.RateTableError, match="SHA-256 of 'e0F.txt'"):
        rp.country_ratetable("Norway")
    assert held(folder)["e0F.txt"] == b"Mine" and len(server.requests) == 4


def test_damaged_file_in_the_cache_is_fetched_again(server, tmp_path, monkeypatch):
    monkeypatch.delenv("RELPSEUDO_DATA")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path)
    texts = un_files.un_texts()
    (tmp_path / "wpp2024" / "e0F.txt").write_bytes(b"Cut sho")
    assert un_files.un_texts() == texts and [path for path, _ in server.requests[4:]] == ["/e0F.txt"]


@pytest.mark.skipif(sys.platform != "linux", reason="the processes must be forked, to keep this server's address")
def test_two_processes_at_once(server, folder):
    server.fault = "wait"  # Until both are in the middle of the same file
    runs = [multiprocessing.get_context("fork").Process(target=rp.country_ratetable, args=["NO"]) for _ in range(2)]
    for run in runs:
        run.start()
    for run in runs:
        run.join(60)
    assert [run.exitcode for run in runs] == [0, 0] and held(folder) == made_up_un.CONTENTS
    assert [path for path, _ in server.requests].count("/mxF5.txt") == 2
