"""Predictions: plain integrals, errors by finite differences, means, contrasts and figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from excess_cohorts import simulate_excess
from helpers import YEAR, close, cohort_of, long_table

import relpseudo as rp

MEASURES = ["net_survival", "excess_hazard", "probability", "years_lost", "life_expectancy_lost"]
TIMES = [0.3, 2, 6.5]


@pytest.fixture(scope="module")
def patients():
    data = simulate_excess(1500, 4)
    return data.assign(diagnosed=data.year)


@pytest.fixture(scope="module")
def cells():
    return long_table(np.random.default_rng(1), ages=range(25, 100)).eval("rate = rate / 5")


@pytest.fixture(scope="module", params=["cumulative", "hazard", "piecewise", "smooth"])
def fit(request, patients, cells):
    cohort = cohort_of(patients, rp.RateTable.from_frame(cells))
    return rp.fit_excess(cohort, "agecr + advanced + sex", request.param, df=2, time_varying="advanced")


def test_measures_are_plain_integrals_of_net_survival(fit, patients, cells):
    row, t = patients[:1], 6.5
    (person,), rates = row.itertuples(), cells.set_index(["age", "year", "sex"]).rate
    changes = np.add.outer([-person.age % 1, -person.year % 1], np.arange(7)).ravel()
    edges = np.unique(np.r_[0, np.geomspace(1e-6, t, 40), changes[changes < t], fit.knots[fit.knots < t]])
    z, w = np.polynomial.legendre.leggauss(6)
    u, w = edges[:-1, None] + np.diff(edges)[:, None] * (z + 1) / 2, np.outer(np.diff(edges) / 2, w)
    h = np.array([[rates[int(person.age + v), int(person.year + v), person.sex]] for v in u[:, 0]])
    cumulative = np.r_[0, np.cumsum(h[:, 0] * np.diff(edges))]
    well = np.exp(-np.interp(u, edges, cumulative))
    net = fit.predict(row, u.ravel()).estimate.to_numpy().reshape(u.shape)
    other, other_years = (w * well * net * h).sum(), (w * well * net * h * (t - u)).sum()
    dead = 1 - np.exp(-cumulative[-1]) * fit.predict(row, t).estimate[0]
    close(fit.predict(row, t, "probability").estimate, [dead - other, other], 1e-7)
    close(fit.predict(row, t, "years_lost").estimate, [t - (w * well * net).sum() - other_years, other_years], 1e-6)
    close(fit.predict(row, t, "life_expectancy_lost").estimate, (w * well * (1 - net)).sum(), 1e-6)


@pytest.mark.parametrize("measure", MEASURES)
def test_errors_match_finite_differences(fit, patients, measure):
    model, rows = fit._model, patients[:3]
    calls = [
        lambda each: each.predict(rows, TIMES, measure),
        lambda each: each.contrast("advanced", 1, 0, TIMES, measure, "ratio", data=rows),
    ]
    direction = np.linalg.cholesky(model.covariance).sum(axis=1) / 10  # With all the variance along one line

    def moved(step):
        solution = model.solution._replace(beta=model.solution.beta + step * direction)
        return replace(fit, _model=replace(model, solution=solution, covariance=np.outer(direction, direction)))

    for call in calls:
        close(call(moved(0)).se, (call(moved(1e-4)).estimate - call(moved(-1e-4)).estimate).abs() / 2e-4, 1e-8)


def test_the_standardised_hazard_is_that_of_standardised_survival(fit):
    before, after = fit.standardize([2.5 - 1e-4, 2.5 + 1e-4]).estimate
    close(fit.standardize(2.5, "excess_hazard").estimate, np.log(before / after) / 2e-4, 1e-8)


@pytest.mark.parametrize("measure", ["net_survival", "years_lost"])
def test_groups_and_age_standards_are_weighted_means(fit, patients, measure):
    data = patients[:200].assign(old=patients.age >= 70)
    each = fit.predict(data, TIMES, measure)
    keys = ["sex", *each.columns.intersection(["cause"]), "time"]
    close(fit.standardize(TIMES, measure, data, by="sex").estimate, each.groupby(keys).estimate.mean(), 1e-12)
    by_age = each.groupby([*keys, "old"]).estimate.mean().unstack() @ [0.2, 0.8]
    found = fit.standardize(TIMES, measure, data, "sex", {0: 1, 70: 4})
    close(found.estimate, by_age, 1e-12)
    assert list(found) == [*keys, "estimate", "se", "lower", "upper"] and "time_data" in each


def test_a_contrast_of_sex_changes_the_life_table_too(fit, patients):
    data = patients[:100]
    women, men = (fit.standardize(5, "probability", data.assign(sex=sex)).estimate for sex in (2, 1))
    with pytest.warns(rp.StatisticalWarning, match="the table has moved with it"):
        found = fit.contrast("sex", [2, 1], 1, 5, "probability", data=data)
    close(found.estimate, [*(women - men), 0, 0], 1e-14)
    assert list(found)[:4] == ["contrast", "scale", "cause", "time"] and found.contrast[0] == "sex: 2 vs 1"


def test_time_zero_and_levels(fit, patients):
    close(fit.predict(patients[:1], 0)[["estimate", "se", "lower", "upper"]], [[1, 0, 1, 1]], 0)
    close(fit.standardize([0, 1], "probability").query("time == 0")[["estimate", "se", "lower", "upper"]], 0, 0)
    narrow, wide = (fit.standardize(5, "life_expectancy_lost", level=level).iloc[0] for level in (0.9, 0.99))
    assert wide.lower < narrow.lower < narrow.estimate < narrow.upper < wide.upper


def test_going_past_the_data_says_what_is_assumed(fit, patients):
    with pytest.warns(rp.StatisticalWarning, match="last follow-up is at 8 years.*They assume that") as caught:
        warned = fit.standardize([5, 12])
    assert len(caught) == 1
    pd.testing.assert_frame_equal(warned, fit.standardize([5, 12], extrapolate=True))
    with pytest.warns(rp.OutsideTableWarning, match="Within 40 years, 1 of 1 rows"):
        fit.predict(patients[:1], 40, "life_expectancy_lost", extrapolate=True)
    with pytest.warns(rp.StatisticalWarning, match="'agecr'"):
        fit.predict(patients[:1].assign(agecr=70), 1)


def test_new_rows_are_read_in_the_cohorts_units(patients):
    other = patients.assign(days=patients.age * YEAR, gender=patients.sex.map({1: "M", 2: "F"}))
    other = other.drop(columns=["age", "sex"])
    fit = rp.fit_excess(cohort_of(other, age="days", age_unit="days", match={"sex": "gender"}), "advanced", df=2)
    plain = rp.fit_excess(cohort_of(patients), "advanced", df=2)
    close(
        fit.predict(other[:4], 5, "probability").estimate, plain.predict(patients[:4], 5, "probability").estimate, 1e-9
    )
    with pytest.raises(rp.FitError, match="no column 'days'"):
        fit.predict(patients[:4], 5, "probability")


def test_cure_holds_with_a_time_varying_effect(patients):
    data = patients.assign(dead=patients.dead * ((patients.time < 4) | (patients.index % 3 == 0)))
    fit = rp.fit_excess(
        cohort_of(data), "advanced", df=2, knots=[0.01, 1, 4, 7], cure=True, time_varying={"advanced": [0.01, 1, 7]}
    )
    rows = pd.DataFrame({"advanced": [0, 1]})
    close(fit.cure_fraction(rows).estimate.repeat(2), fit.predict(rows, [7, 8]).estimate, 1e-13)
    close(fit.predict(rows, 7.5, "excess_hazard")[["estimate", "se"]], 0, 0)
    with pytest.warns(rp.StatisticalWarning, match="NaN"):
        assert fit.hazard_ratio(rows[1:], rows[:1], [1, 7.5]).estimate.isna().tolist() == [False, True]
    assert np.isfinite(fit.plot_hazard_ratio(rows[1:], rows[:1]).lines[0].get_ydata()).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit, rows: fit.predict(rows, 5, "survival"), "not known"),
        (lambda fit, rows: fit.predict(rows, -1), "none negative"),
        (lambda fit, rows: fit.predict(rows, 1826), "in years"),
        (lambda fit, rows: fit.predict(rows[:0], 5), "at least one row"),
        (lambda fit, rows: fit.predict(rows, 5, level=95), "between 0 and 1"),
        (lambda fit, rows: fit.standardize(5, data=rows, standard="icss1"), "age group"),
        (lambda fit, rows: fit.contrast("year", 2001, 2000, 5), "does not use"),
        (lambda fit, rows: fit.contrast("sex", 2, 1, 5, scale="odds"), "not known"),
        (lambda fit, rows: fit.hazard_ratio(rows, {"stage": 1}, 5), "changes 'stage'"),
        (lambda fit, rows: fit.hazard_ratio(rows, rows[:2], 5), "needs 1, or 3"),
        (lambda fit, rows: fit.cure_fraction(rows), "cure=True"),
    ],
)
def test_refusals(patients, call, words):
    with pytest.raises(rp.RelpseudoError, match=words):
        call(rp.fit_excess(cohort_of(patients[:400]), "agecr + sex", df=1), patients[:3])


def test_figures_draw_what_the_tables_say(fit):
    rows = pd.DataFrame({"agecr": 0, "advanced": [0, 1], "sex": 1})
    low, high = fit.plot_hazard(rows).lines
    times, ratio = low.get_xdata(), fit.plot_hazard_ratio(rows[1:], {"advanced": 0}).lines[0]
    close(low.get_ydata(), fit.predict(rows[:1], times, "excess_hazard").estimate, 1e-12)
    close(ratio.get_ydata(), np.divide(high.get_ydata(), low.get_ydata()), 1e-12)
    assert high.get_label() == "advanced = 1"
    model = fit.plot(by="advanced", until=5).lines[-1]
    close(model.get_ydata(), fit.standardize(model.get_xdata(), by="advanced").query("advanced == 1").estimate, 1e-12)
