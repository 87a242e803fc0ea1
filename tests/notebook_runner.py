"""Runs a notebook in a process forked from one that has the libraries loaded, since a new kernel takes seconds."""

import json
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

PRELOAD = [
    *("execnb.shell", "pytest", "matplotlib.pyplot", "matplotlib_inline.backend_inline", "scipy.stats"),
    *("scipy.interpolate", "scipy.integrate", "statsmodels.api", "joblib", "tqdm", "psutil", "jinja2"),
    *("relpseudo.gee", "relpseudo.simulation", "relpseudo.screening", "relpseudo.excess", "relpseudo.report"),
    *("notebook_runner", "warm_start"),
]


def execute(path, environment):
    from execnb.shell import CaptureShell

    os.environ.update(environment)
    os.chdir(path.parent)
    multiprocessing.set_start_method(None, force=True)
    shell, printed = CaptureShell(mpl_format="png"), []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            outputs = shell.run(source := "".join(cell["source"]))
            printed += ["".join(output.get("text", "")) for output in outputs]
            for output in outputs:
                if output["output_type"] == "error":
                    raise AssertionError(f"{source}\n\n{''.join(output['traceback'])}")
    return printed


def execute_and_stop_workers(path, environment):
    """A process cannot end before its children, and joblib's idle ones wait five minutes for more work."""
    from joblib.externals.loky import get_reusable_executor

    try:
        return execute(path, environment)
    finally:
        if multiprocessing.active_children():
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def run_notebook(path, environment):
    """The text that its cells print. An error in a cell is raised."""
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    if forks:
        context.set_forkserver_preload(PRELOAD)
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(execute_and_stop_workers, path, environment).result()
