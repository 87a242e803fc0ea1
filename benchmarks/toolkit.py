"""Large fits, their options and their growth: python benchmarks/toolkit.py [patients for the memory bound]"""

import sys
import warnings
from functools import partial
from typing import Any

import numpy as np
from common import Report, cohort_of, colrec, peak_bytes, seconds, slopop
from four_steps import FORMULA, TIMES

import relpseudo as rp

BOTH, EVERY_TERM = ["disease", "other"], ["age", "sex", "stage"]
FITS: dict[str, dict[str, Any]] = {
    "Exchangeable": {"corstr": "exchangeable"},
    "AR(1)": {"corstr": "ar1"},
    "Unstructured": {"corstr": "unstructured"},
    "Jackknife errors": {"cov_type": "jackknife"},
    "Every term time-varying": {"time_varying": EVERY_TERM},
    "Both causes": {"cause": BOTH},
}
LARGEST = {"time_varying": EVERY_TERM, "cause": BOTH}  # Seven times as many coefficients
AT_ONCE = {"corstr": "unstructured", "cov_type": "jackknife", **LARGEST}


def pseudo_of(n: int) -> rp.PseudoObservations:
    """The values of `n` patients at six times."""
    return rp.pseudo_observations(cohort_of(colrec(n), slopop()), "probability", TIMES)


def with_gaps(pseudo: rp.PseudoObservations) -> rp.PseudoObservations:
    """The same with the last time missing for a fifth of the patients, and the last two for a tenth."""
    values = pseudo["disease"]
    values.iloc[::5, -1] = values.iloc[::10, -2] = np.nan
    return rp.PseudoObservations({"disease": values}, colrec(len(values)))


def fit(pseudo: rp.PseudoObservations, link: str, **options: Any) -> rp.GEEFit:
    """One fit, which must not be quick by having given up."""
    result = rp.fit_gee(pseudo, FORMULA, link=link, **options)
    assert result.converged and options.get("corstr", "independence") in result.summary().heading[2]
    return result


def speed(report: Report) -> None:
    """Each fit against the independence fit under the same link, timed just before it."""
    pseudo = pseudo_of(100_000)
    work = {name: (pseudo, options) for name, options in FITS.items()}
    work["Unstructured with missing cells"] = with_gaps(pseudo), FITS["Unstructured"]
    work["Unstructured, jackknife, time-varying and both causes at once"] = pseudo, AT_ONCE
    for link in ("identity", "log"):
        for name, (values, options) in work.items():
            plain, ours = seconds(partial(fit, pseudo, link)), seconds(partial(fit, values, link, **options))
            report.add(f"{name}, {link} link, against independence on 100,000 × 6", ours, plain, at_most=5)
        plain = seconds(partial(fit, pseudo, link, **LARGEST))
        report.add("The same, against independence with those causes and time-varying terms", ours, plain, at_most=5)


def million(report: Report) -> None:
    """The cloglog fit of a million patients, and the same with weights and clusters."""
    rng, data = np.random.default_rng(1), colrec(1_000_000)
    data = data.assign(w=rng.uniform(1, 5, len(data)), hospital=rng.integers(200, size=len(data)))
    data["family"] = rng.integers(len(data) // 3, size=len(data))
    columns = {"time": "time_days", "event": "dead", "age": "age_days", "date": "diagnosed"}
    cohorts = (rp.Cohort(data, slopop(), **columns, time_unit="days", age_unit="days", weights=w) for w in (None, "w"))
    pseudo, weighted = (rp.pseudo_observations(cohort, "probability", TIMES) for cohort in cohorts)
    plain = seconds(partial(fit, pseudo, "cloglog"))
    for name, call in {
        "weights": partial(fit, weighted, "cloglog"),
        "200 clusters": partial(fit, pseudo, "cloglog", cluster="hospital"),
        "300,000 clusters": partial(fit, pseudo, "cloglog", cluster="family"),
    }.items():
        report.add(f"fit_gee, cloglog, 1,000,000 × 6, with {name}, against without", seconds(call, 3), plain, at_most=5)
    jackknife = partial(fit, pseudo, "cloglog", cov_type="jackknife")
    ours, plain = seconds(partial(jackknife, cluster="hospital"), 1), seconds(jackknife, 1)
    report.add("Jackknife errors for 200 clusters, against those for patients", ours, plain, at_most=5)


def growth(report: Report) -> None:
    """Ten times the groups or the levels of a factor, on 100,000 patients."""
    rng, data = np.random.default_rng(1), colrec(100_000)
    data = data.assign(**{f"g{count}": rng.integers(count, size=len(data)) for count in (30, 100, 300, 1000)})
    pseudo = rp.pseudo_observations(cohort_of(data, slopop()), "probability", TIMES)
    model = fit(pseudo, "cloglog")
    work = {
        "standardize": model.standardize,
        "contrast": partial(model.contrast, "sex", 2, 1),
        "compare": model.compare,
    }
    for name, call in work.items():
        few, many = (seconds(partial(call, by=by), 3) for by in ("g100", "g1000"))
        report.add(f"{name} in 1,000 groups, against 100", many, few, at_most=10)
    few, many = (seconds(partial(rp.fit_gee, pseudo, f"age + C({by})", link="log"), 1) for by in ("g30", "g300"))
    report.add("A fit with a factor of 300 levels, against 30", many, few, at_most=10)


def memory(report: Report, n: int) -> None:
    """Extra memory against the size of the pseudo-observations."""
    pseudo, size = pseudo_of(n), 8 * 2 * len(TIMES) * n
    work = {
        "All four options at once": partial(fit, pseudo, "log", **AT_ONCE),
        "A fit and its goodness-of-fit test": lambda: fit(pseudo, "log").goodness_of_fit(seed=1),
        "A fit and a contrast": lambda: fit(pseudo, "log").contrast("sex", 2, 1, covariates="sampled"),
        "The bootstrap on one worker": partial(fit, pseudo, "identity", cov_type="bootstrap", replicates=2, seed=1),
    }
    for name, call in work.items():
        label = f"{name}, {n:,} patients, against the pseudo-observations"
        report.add(label, peak_bytes(call) / 1e9, size / 1e9, "GB", at_most=3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rp.RelpseudoWarning)  # Moved ages pass the table's last one
    results = Report("toolkit")
    million(results)
    growth(results)
    speed(results)
    memory(results, int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
    results.save()
