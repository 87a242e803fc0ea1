"""What a user sees while numba compiles."""

import os
import subprocess
import sys
import time

import pytest

from relpseudo.core import machine

KERNELS = """
from relpseudo.core.machine import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def triple(x):
    return double(x) + x
"""
SCRIPT = """
import gc, multiprocessing, os, sys
from concurrent.futures import ThreadPoolExecutor
import numba
from relpseudo.core.machine import _compiler
from tiny import double, triple

def mark(step):
    print(step, file=sys.stderr, flush=True)

if sys.argv[1] == "first":
    mark("somebody else's")
    assert numba.njit(lambda x: x)(1) == 1 and _compiler.seconds() == 0
    if "fork" in multiprocessing.get_all_start_methods():
        mark("worker")
        worker = multiprocessing.get_context("fork").Process(target=double, args=(1j,))
        worker.start()
        worker.join()
        assert worker.exitcode == 0
    mark("disabled")
    os.environ["TQDM_DISABLE"] = "1"
    assert double(1.0) == 2 and _compiler.seconds() > 0
    del os.environ["TQDM_DISABLE"]
mark("threads")
with ThreadPoolExecutor(3) as pool:
    assert list(pool.map(lambda f: f(1), [double, triple, triple])) == [2, 3, 3]
assert gc.isenabled() and (_compiler.seconds() > 0) == (sys.argv[1] == "first")
"""


def test_compiling_is_announced_once_and_reading_the_cache_never(tmp_path):
    (tmp_path / "tiny.py").write_text(KERNELS)
    settings = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    del settings["TQDM_DISABLE"]

    def run(which):
        command = [sys.executable, "-c", SCRIPT, which]
        ran = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
        assert ran.returncode == 0 and ran.stdout == "", ran.stderr
        return [line for line in ran.stderr.splitlines() if line != "worker"]

    assert run("first") == ["somebody else's", "disabled", "threads", machine.NOTICE]
    assert run("later") == ["threads"]


@pytest.mark.parametrize("compiling", [0, 60])
def test_a_bar_does_not_count_compiling(monkeypatch, capsys, compiling):
    """Three steps of 1.5 seconds on a made-up clock, the first of which may also wait for the compiler."""
    import tqdm

    clock, plain = [time.time()], tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: plain(**options, disable=False))
    monkeypatch.setattr(tqdm.std, "time", lambda: clock[0])
    monkeypatch.setattr(machine, "_compiler", compiler := machine.Compiler())
    for step in machine.progress(range(3), "Working"):
        assert step > 1 or capsys.readouterr().err == ""  # Under two seconds of work so far
        clock[0] += 1.5 + compiling * (step == 0)
        compiler._clock = compiling, None
    assert "2/3 [00:03<00:01" in capsys.readouterr().err and not compiler.shown_bars
