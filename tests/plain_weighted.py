"""A slow estimator under a common background or in a period window, which shares no code with the package."""

from itertools import pairwise

import numpy as np
import pandas as pd
from helpers import long_table

import relpseudo as rp

NODES, SHARES = np.polynomial.legendre.leggauss(6)


def random_tables(rng):
    """Two life tables, each with a function that looks up its rates. The second has other cells, and no sex."""
    own, other = long_table(rng), long_table(rng, range(50, 100, 2), [1995, 2003, 2011, 2019]).query("sex == 1")
    first, second = own.rate.to_numpy().reshape(50, 25, 2), other.rate.to_numpy().reshape(25, 4)
    return (
        (rp.RateTable.from_frame(own), lambda age, year, sex: first[age - 50, year - 1995, sex - 1]),
        (
            rp.RateTable.from_frame(other.drop(columns="sex")),
            lambda age, year, sex: second[age // 2 - 25, (year - 1995) // 8],
        ),
    )


def awkward(rng):
    """Unsorted, with exits on day zero, ties of deaths with censorings and with whole years, and uneven weights."""
    time = [2.0, 0, 0.5, 3.7, 2, 0.5, 1, 0, 2.6, 4.5, 1.3, 0.9, 3.1, 4.2]
    dead = [1, 1, 0, 1, 0, 1, 1, 0, 0, 0, 1, 0, 1, 0]
    columns = {"age": rng.uniform(55, 85, 14), "diagnosed": rng.uniform(2000, 2005, 14), "sex": rng.integers(1, 3, 14)}
    return pd.DataFrame({"time": time, "dead": dead, "w": rng.uniform(0.5, 3, 14), **columns})


def plain_curves(data, own, background, t, weights, factor=None, cuts=()):
    """{measure: causes × sets of weights} at time t, by integrating the two hazards between all changes.

    `weights` is sets × patients, and `factor(u)` multiplies them between the `cuts`. Column `other` is a cause.
    """
    time, dead, age, date, sex = (data[name].to_numpy() for name in ("time", "dead", "age", "diagnosed", "sex"))
    entry, recorded = (data.get(name, 0 * data.dead).to_numpy() for name in ("entry", "other"))
    cells = (np.ceil(start) - start + np.arange(np.ceil(t))[:, None] for start in (age, date))
    points = np.unique(np.concatenate([[0, t], time, entry, cuts, *(each.ravel() for each in cells)]))
    survival, logs = np.ones(len(weights)), np.zeros(len(data))
    other, lived, lost_other = np.zeros((3, len(weights)))
    for before, now in pairwise([0, *points[points <= t]]):
        middle, width = (before + now) / 2, now - before
        at_risk = (time >= now) & ((entry < now) | (entry == 0))
        cell = (age + middle).astype(int), (date + middle).astype(int), sex
        ours, theirs = own(*cell), background(*cell)
        sizes = weights * at_risk * np.exp(logs) * (1 if factor is None else factor(middle))
        logs = logs + (ours - theirs) * width
        if not at_risk.any():
            lived += survival * width
            continue
        for node, share in zip((NODES + 1) / 2 * width, SHARES / 2 * width, strict=True):
            w = sizes * np.exp((ours - theirs) * node)
            curve = survival * w.sum(axis=1) / sizes.sum(axis=1)  # The exponential of the mean of (ours - theirs)
            gain = curve * (w @ theirs) / w.sum(axis=1) * share
            other, lived, lost_other = other + gain, lived + curve * share, lost_other + gain * (t - before - node)
        w, dies = sizes * np.exp((ours - theirs) * width), dead * (time == now)
        survival = survival * w.sum(axis=1) / sizes.sum(axis=1)
        gain = survival * (w @ (dies * recorded)) / w.sum(axis=1)
        other, lost_other = other + gain, lost_other + gain * (t - now)
        survival = survival * (1 - w @ dies / w.sum(axis=1))
    return {
        "probability": np.array([1 - survival - other, other]),
        "years_lost": np.array([t - lived - lost_other, lost_other]),
        "net_survival": survival[None],
    }


def plain_influence(data, own, background, t, measure, weights, **more):
    """The estimates by cause, and their numerical derivatives as causes × patients."""
    steps = 1e-5 * np.eye(len(data))
    found = plain_curves(data, own, background, t, np.vstack([weights, weights + steps, weights - steps]), **more)
    up, down = np.split(found[measure][:, 1:], 2, axis=1)
    return found[measure][:, 0], (up - down) / 2e-5
