import gc
import os
from pathlib import Path

import pytest

import relpseudo as rp

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the slow tests, and the long simulations at full size")


def pytest_configure(config):
    os.environ["MPLBACKEND"] = "Agg"
    os.environ["TQDM_DISABLE"] = "1"  # What is printed must not depend on the machine's speed, or on numba's cache
    os.environ["PYTHONPATH"] = os.pathsep.join([str(ROOT), str(ROOT / "tests")])  # For the processes that tests start
    os.environ["RELPSEUDO_SMALL"] = "" if config.getoption("full") else "1"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, and the other workers need the cores


def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("slow") and not config.getoption("full"):
            item.add_marker(pytest.mark.skip(reason="runs with --full"))


def pytest_collection_finish():
    gc.freeze()  # The libraries and the tests stay, so collections need not walk through them


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and R's answers on them, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared/data")
    return SHARED


@pytest.fixture
def data():
    return rp.simulate_cohort(400, seed=3)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
