"""Kaplan-Meier's median and its edges, and what the test between smooth models says."""

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close

import relpseudo as rp


def curve(times, dead, **columns):
    data = pd.DataFrame({"t": times, "dead": dead, **columns})
    status = pd.Categorical(data["dead"], [0, 1])
    return rp.kaplan_meier(rp.Lexis(data, {"tfd": 0}, {"tfd": "t"}, 0, status), "tfd", list(columns) or None, to=1)


def test_medians_equal_r():
    rows, theirs = pd.read_csv(R_FILES / "cox_rows.csv"), pd.read_csv(R_FILES / "cox_medians.csv")
    close(curve(rows.exit - rows.entry + rows.ward / 50, rows.dead, site=rows.site).median(), theirs, 1e-12)


def test_a_median_on_a_stretch_at_a_half_is_its_middle():
    assert curve([1, 2, 5, 7], 1).median().estimate[0] == 3.5
    assert np.isnan(curve([1, 2, 5], [1, 0, 0]).median().estimate[0])


def test_no_interval_is_a_point_and_the_dead_stay_dead():
    found = curve([2] * 10 + [1] * 4, [0] * 10 + [1] * 4, group=["alive"] * 10 + ["dead"] * 4).survival(2)
    close(found[["estimate", "lower", "upper"]], [[1, 0.6915, 1], [0, 0, 0.6024]], 5e-5)  # binom.test's limits


def test_a_doubtful_p_between_smooth_models_warns():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"t": rng.exponential(3, 200).clip(0.01, 5), "x": rng.uniform(size=200)})
    lexis = rp.Lexis(data, {"tfd": 0}, {"tfd": "t"}, 0, (data["t"] < 5).astype(int))
    flat = rp.fit_rates(lexis)
    with pytest.warns(rp.StatisticalWarning, match="p-value is too small"):
        statistic, df, pvalue = test = flat.deviance_test(rp.fit_rates(lexis, "s(x)"))
    assert isinstance(test, rp.DevianceTest) and 0.01 <= pvalue < 0.05 and "WARNING" in repr(test)
    assert "WARNING" not in repr(flat.deviance_test(rp.fit_rates(lexis, "x")))


def test_an_smr_of_no_deaths():
    data = rp.simulate_cohort(30, seed=1)[["age", "year", "sex", "time"]]
    lexis = rp.Lexis(data, {"age": "age", "per": "year", "tfd": 0}, {"tfd": "time"}, "Alive", ["Alive"] * 30)
    found = rp.smr(lexis, rp.us_ratetable()).iloc[0]
    close([found.estimate, found.lower, found.upper * found.expected], [0, 0, -np.log(0.025)], 1e-12)
