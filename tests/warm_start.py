"""Does once, in the process that notebooks are forked from, what each of them would otherwise do first."""

import gc
import io

import numba
import numpy as np
from matplotlib.figure import Figure


def _use_arrays(values):
    return np.exp(np.zeros(len(values)) + values).sum()


numba.njit(_use_arrays)(np.ones(1))  # The first compilation fills numba's registries
figure = Figure()
figure.subplots().set_title("Loads the fonts")
figure.savefig(io.BytesIO())
gc.freeze()  # So that collections do not copy the shared pages
