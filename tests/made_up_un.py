"""Small files laid out as the UN's, with rates of our own, and a server for them on this machine."""

import hashlib
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd

from relpseudo.population import un_files

COUNTRIES = {900: "World", 578: "Norway", 562: "Niger", 566: "Nigeria", 384: "Côte d'Ivoire", 826: "United Kingdom"}
STARTS = [0, 1, *range(5, 101, 5)]
EXPECTANCY = {"M": [77, 76, 78, 79], "F": [82, 81, 83, 84]}  # In 2020 to 2023


def hazard(age, year, sex, code=578):
    """The made-up truth, at an exact age and time."""
    return (1e-4 + 2e-5 * np.exp(0.1 * age)) * np.exp(-0.01 * (year - 2000)) * {"M": 1.5, "F": 1}[sex] * code / 578


def banded(year, sex, code):
    """Deaths over person-years in each band, for people followed in steps of a tenth of a year."""
    ages = (np.arange(1200) + 0.5) / 10
    alive = np.exp(-np.cumsum(np.r_[0, hazard(ages, year, sex, code)]) / 10)
    deaths, firsts = -np.diff(alive), np.multiply(STARTS, 10)
    return np.add.reduceat(deaths, firsts) / np.add.reduceat(deaths / hazard(ages, year, sex, code), firsts)


def contents():
    files = {}
    for sex in "MF":
        rates, lives = [], []
        for code, name in COUNTRIES.items():
            keys = {"country_code": code, "country": name}
            periods = {f"{year}-{year + 5}": banded(year + 3, sex, code) for year in range(1950, 2100, 5)}
            rates.append(pd.DataFrame({**keys, "age": [*STARTS[:-1], "100+"], **periods}))
            lives.append({**keys, 2019: 40, **dict(enumerate(EXPECTANCY[sex], 2020))})
        files[f"mx{sex}5.txt"] = pd.concat(rates).to_csv(sep="\t", index=False).encode()
        files[f"e0{sex}.txt"] = pd.DataFrame(lives).to_csv(sep="\t", index=False).encode()
    return files


CONTENTS = contents()
FILES = {name: un_files.File(len(data), hashlib.sha256(data).hexdigest()) for name, data in CONTENTS.items()}


def forbid_downloads(monkeypatch):
    monkeypatch.setattr(un_files, "_download", None)


def install(folder, monkeypatch):
    """Put the made-up files where the package looks for the UN's."""
    forbid_downloads(monkeypatch)
    folder.mkdir(exist_ok=True)
    for name, data in CONTENTS.items():
        (folder / name).write_bytes(data)
    monkeypatch.setattr(un_files, "FILES", FILES)
    monkeypatch.setenv("RELPSEUDO_DATA", str(folder))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, dict(self.headers)))
        data, fault = CONTENTS[self.path[1:]], self.server.fault * (self.path == "/mxF5.txt")
        if fault == "silent":
            return time.sleep(0.5)
        self.send_response(404 if fault == "absent" else 200)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data[:100])
        if fault == "wait":
            self.server.both.wait(30)
        self.wfile.write({"cut": b"", "changed": data[100:].replace(b"1", b"2")}.get(fault, data[100:]))

    def log_message(self, *_):
        pass


@contextmanager
def serving(folder, monkeypatch):
    """A server that stands in for the real address. Its `fault` spoils the third file."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.fault, server.both = [], "", threading.Barrier(2)
        monkeypatch.setattr(un_files, "ADDRESS", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr(un_files, "FILES", FILES)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("RELPSEUDO_DATA", str(folder))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
