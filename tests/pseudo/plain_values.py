"""The weighted and augmented values by plain sums over every moment of follow-up, and cohorts to try them on."""

import numpy as np
from helpers import YEAR
from statsmodels.duration.hazard_regression import PHReg

import relpseudo as rp


def censor(data, when):
    return data.assign(dead=data.dead.where(data.time <= when, 0), time=np.minimum(data.time, when))


def dropping_out(n, seed, strength=0.5, rate=0.08):
    data = rp.simulate_cohort(n, seed=seed, dropout=0)
    rate = rate * np.exp(strength * (data.agecr + (data.sex == 2)))
    return censor(data, np.random.default_rng([seed, 1]).exponential(1 / rate))


def censoring_model(data, columns, last):
    """Who is lost, each patient's r, the times of the jumps, and H from zero on: statsmodels' fit, Efron's hazard."""
    time, dead, x = data.time.to_numpy(), data.dead.to_numpy() == 1, data[columns].to_numpy(float)
    lost = ~dead & (time < last - 1 / YEAR)
    risk = np.exp(x @ PHReg(1 + time - 1e-9 * dead, x, lost, ties="efron").fit().params)
    jumps, sizes = np.unique(time[lost]), []
    for u in jumps:
        tied, at_risk = risk[lost & (time == u)], risk[(time > u) | (~dead & (time == u))].sum()
        sizes.append(sum(1 / (at_risk - j * tied.mean()) for j in range(len(tied))))
    return lost, risk, jumps, np.append(0, np.cumsum(sizes))


def weighted_values(data, table, times, model, weights=1.0):
    """{measure: frames × patients × times}. Without a table, the causes are those recorded."""
    (lost, risk, jumps, hazard), n = model, len(data)
    time, dead, weights = data.time.to_numpy(), data.dead.to_numpy() == 1, weights * np.ones(n)
    age, year, sex = (data[name].to_numpy()[:, None] for name in ("age", "year", "sex"))
    changes = np.hstack([np.ceil(start) - start + np.arange(11) for start in (age, year)])
    inverse = np.exp(np.outer(risk, hazard))
    passes, leaves = (time[:, None] > jumps), lost[:, None] & (time[:, None] == jumps)
    martingale = leaves * inverse[:, :-1] - passes * np.diff(inverse)
    remaining = passes * inverse[:, 1:] * weights[:, None]
    values = {"probability": [], "years_lost": [], "net_survival": []}
    for t in times:
        cuts = np.unique(np.minimum(np.concatenate([[0], time, changes.ravel(), times]), t))
        middle = (cuts[1:] + cuts[:-1]) / 2
        rate = np.zeros((n, len(middle)))
        if table is not None and t > 0:
            ages, years, sexes = (each.ravel() for each in np.broadcast_arrays(age + middle, year + middle, sex))
            rate = table.hazard(age=ages, year=years, sex=sexes).reshape(n, -1)
        expected = rate * np.diff(cuts) * (middle < time[:, None]) * inverse[:, np.searchsorted(jumps, middle)]
        death = dead * (time <= t) * inverse[np.arange(n), np.searchsorted(jumps, time)]
        recorded = death * (data.cause == "other").to_numpy() * (table is None)
        for measure, (at_death, between) in {"probability": (1, 1), "years_lost": (t - time, t - middle)}.items():
            found = []
            for deaths, spread in ((death * at_death, 0 * expected), (recorded * at_death, expected * between)):
                later = [weights @ (deaths * (time > s) + spread[:, middle > s].sum(axis=1)) for s in jumps]
                found.append(deaths + spread.sum(axis=1) + martingale @ (later / remaining.sum(axis=0)))
            values[measure].append([found[0] - found[1], found[1]])

        logs = np.hstack([np.zeros((n, 1)), np.cumsum(rate * np.diff(cuts), axis=1)])
        alive = np.where(lost, time >= t, ~dead | (time > t))
        seen = alive * np.exp(logs[:, -1]) * inverse[:, np.searchsorted(jumps, t)]
        starts, net = np.hstack([np.zeros((n, 1)), changes, np.tile(times, (n, 1))]), seen.copy()
        for k, s in enumerate(jumps[jumps < t]):
            start = np.where(starts <= s, starts, 0).max(axis=1)
            at_start = np.arange(n), np.searchsorted(cuts, start)
            tangent = np.exp(logs[at_start]) * (1 + rate[at_start] * (s - start))
            net += martingale[:, k] * tangent * (weights @ seen) / (remaining[:, k] @ tangent)
        values["net_survival"].append([net])
    return {measure: np.moveaxis(found, 0, 2) for measure, found in values.items()}


def frames(pseudo):
    """Frames × patients × times, whatever the measure."""
    causes = ["disease", "other"] if pseudo.measure in ("probability", "years_lost") else ["disease"]
    return np.stack([pseudo[cause].to_numpy() for cause in causes])
