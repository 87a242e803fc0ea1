"""Where a changed column acts, counts, conditional values, lifetimes and medians, against closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import close, cohort_of

import relpseudo as rp

RATES = {0: 0.03, 1: 0.07}  # By `dep`, at every age
FLAT = rp.RateTable.from_frame(
    pd.DataFrame([("0+", year, dep, rate) for year in (1990, 2030) for dep, rate in RATES.items()]).set_axis(
        ["age", "year", "dep", "rate"], axis=1
    ),
    by="dep",
)
WAYS, LIMITS = ["disease", "other", "both"], ["estimate", "se", "lower", "upper"]


@pytest.fixture(scope="module")
def patients():
    rng, n = np.random.default_rng(1), 1200
    dep = rng.integers(2, size=n)
    death = rng.exponential(1 / (0.1 + 0.1 * dep + np.where(dep, RATES[1], RATES[0])))
    columns = {"age": rng.uniform(50, 80, n), "diagnosed": rng.uniform(2000, 2005, n), "dep": dep}
    data = pd.DataFrame(columns).assign(time=np.minimum(death, 8), dead=1 * (death < 8), ward=np.arange(n) % 3)
    return data.assign(area=np.where(dep, "poor", "rich"), w=1.0 + data.ward)


@pytest.fixture(scope="module")
def constant(patients):
    """A fit of constant hazards, and the excess hazard of each group."""
    fit = rp.fit_excess(cohort_of(patients, FLAT), "dep", "piecewise", df=1)
    return fit, np.exp(fit.params.cumsum().to_numpy())


@pytest.fixture(scope="module")
def aged():
    data = rp.simulate_cohort(1500, seed=2, baseline=(2, 1.6, 0.2))
    return data.assign(band=pd.cut(data.age, [0, 60, 70, 99]), whole=data.age // 1, square=data.agecr**2)


def test_three_kinds_of_avoidable_deaths(constant, patients):
    (fit, excess), poor = constant, patients[patients.dep == 1]
    alive = {(x, z): np.exp(-5 * (excess[x] + RATES[z])) for x in RATES for z in RATES}
    found = fit.contrast("dep", 0, None, 5, "overall_survival", "count", through=WAYS, data=poor)
    close(found.estimate, len(poor) * (np.array([alive[0, 1], alive[1, 0], alive[0, 0]]) - alive[1, 1]), 1e-9)
    assert found.iloc[:, -1].tolist() == WAYS and set(found.contrast) == {"dep: 0 vs as they are"}
    close(fit.contrast("dep", 0, None, 5, "overall", "count", through=WAYS)[LIMITS], found[LIMITS], 1e-9)
    late = fit.contrast("dep", 0, None, [60, np.inf], "overall", "count", through="both", extrapolate=True)
    assert 0 < late.estimate[0] < found.estimate[2] / 100 and late.estimate[1] == 0


def test_a_count_uses_the_weights(constant, patients):
    count, mean = (
        constant[0].contrast("dep", 1, 0, 5, scale=s, weights="w", by="ward") for s in ("count", "difference")
    )
    close(count[LIMITS], mean[LIMITS].mul(patients.groupby("ward").w.sum(), axis=0), 1e-9)


def test_a_recoding_carries_the_table_and_the_default_does_not(constant, patients):
    fit = rp.fit_excess(cohort_of(patients, FLAT), "area", "piecewise", df=1)
    recoded = fit.contrast("area", "poor", "rich", 5, "probability", through=WAYS)
    close(recoded[LIMITS], constant[0].contrast("dep", 1, 0, 5, "probability", through=WAYS)[LIMITS], 1e-7)
    with pytest.warns(rp.StatisticalWarning, match="stayed each patient's own.*through=") as caught:
        pd.testing.assert_frame_equal(fit.contrast("area", "poor", "rich", 5, "probability"), recoded[:2])
    assert len(caught) == 1
    with pytest.warns(rp.StatisticalWarning, match="has moved with it.*through="):
        assert set(constant[0].contrast("dep", 1, 0, 5, "probability").through) == {"both"}
    assert set(fit.contrast("area", "poor", "rich", 5).through) == {"disease"}


def test_a_column_of_the_table_alone(patients):
    fit = rp.fit_excess(cohort_of(patients, FLAT), "ward", "piecewise", df=1)
    found = fit.contrast("dep", 1, 0, 5, "overall", "ratio", through=["other", "both"])
    close(found[["estimate", "se"]], [[np.exp(-5 * 0.04), 0]] * 2, 1e-12)
    with pytest.raises(rp.FitError, match="does not use"):
        fit.contrast("dep", 1, 0, 5, "overall", through="disease")
    with pytest.raises(rp.FitError, match="says nothing of a place"):
        fit.contrast("ward", 1, 0, 5, "overall", through="other")
    assert fit.contrast("ward", 1, 0, 5, "overall", through="both").through[0] == "disease"


@pytest.mark.parametrize(("landmark", "whole_years"), [(0, True), (1, False)])
def test_a_line_in_age_or_date_carries_the_table(aged, landmark, whole_years):
    data = aged.assign(age=aged.whole if whole_years else aged.age).eval("agecr = (age - 70) / 10\nsince = year - 2001")
    cohort = cohort_of(data, date="year", **({"completed": "age"} if whole_years else {}))
    cohort = cohort.landmark(landmark) if landmark else cohort
    lines, own = (rp.fit_excess(cohort, formula, df=2) for formula in ("agecr + since", "age + year"))
    for line, column in [(("agecr", 0.5, -1.5), ("age", 75, 55)), (("since", 1.5, None), ("year", 2002.5, None))]:
        for rows in (None, data[:50]):
            found = lines.contrast(*line, 5, "probability", through=WAYS, data=rows)
            close(found[LIMITS], own.contrast(*column, 5, "probability", through=WAYS, data=rows)[LIMITS], 1e-7)


@pytest.mark.parametrize("column", ["band", "whole", "square"])
def test_a_coarser_column_cannot_carry_the_table(aged, column):
    fit = rp.fit_excess(cohort_of(aged), column, df=2)
    setting = column, aged[column].max(), aged[column].min(), 5, "probability"
    for way in ("other", "both"):
        with pytest.raises(rp.FitError, match="does not fix that"):
            fit.contrast(*setting, through=way)
    with pytest.warns(rp.StatisticalWarning, match="through="):
        pd.testing.assert_frame_equal(fit.contrast(*setting), fit.contrast(*setting, through="disease"))


def test_a_twin_in_the_formula_is_noticed(aged):
    fit = rp.fit_excess(cohort_of(aged), "agecr + square", df=2)
    with pytest.raises(rp.FitError, match="takes the age from 'agecr', 'square'"):
        fit.contrast("age", 75, 55, 5, "probability", through="both")
    with pytest.warns(rp.StatisticalWarning, match="takes the age from 'square'"):
        fit.contrast("agecr", 0.5, -1.5, 5, "probability", through="both")


def closed_forms(excess, other, years):
    total = excess + other
    dead, shares = -np.expm1(-total * years), np.array([excess, other]) / total
    return {
        "overall_survival": [1 - dead],
        "probability": dead * shares,
        "life_expectancy": [dead / total],
        "life_expectancy_lost": [-np.expm1(-other * years) / other - dead / total],
        **(
            {"net_survival": [np.exp(-excess * years)], "years_lost": (years - dead / total) * shares}
            if years < 99
            else {}
        ),
    }


@pytest.mark.parametrize("given", [None, 0, 1.3])
@pytest.mark.parametrize("time", [6, np.inf])
def test_constant_hazards_have_no_memory(constant, patients, given, time):
    (fit, excess), row = constant, patients[patients.dep == 1][:1]
    for measure, values in closed_forms(excess[1], RATES[1], time - (given or 0)).items():
        found = fit.predict(row, time, measure, given=given, extrapolate=True)
        close(found.estimate, values, 1e-7)
        assert ("given" in found) == (given is not None)
        if "beyond" in found:
            within = closed_forms(excess[1], RATES[1], 8 - (given or 0))[measure]
            close(found.beyond, 1 - np.divide(within, values), 1e-7)
        assert ("beyond" in found) == (time == np.inf and measure != "overall_survival")


def test_a_conditional_mean_is_over_those_alive(constant, patients):
    (fit, excess), sizes = constant, np.bincount(patients.dep)
    totals = excess + [*RATES.values()]
    alive = sizes * np.exp(-2 * totals)
    close(
        fit.standardize(np.inf, "life_expectancy", given=2, extrapolate=True).estimate,
        alive @ (1 / totals) / alive.sum(),
        1e-7,
    )
    close(fit.standardize(5, given=2).estimate, fit.standardize(5).estimate / fit.standardize(2).estimate, 1e-14)
    by_age = fit.standardize(5, "overall", patients.assign(old=patients.age >= 65), "old", given=2).estimate
    close(fit.standardize(5, "overall", standard={0: 1, 65: 3}, given=2).estimate, by_age @ [0.25, 0.75], 1e-14)


def test_a_lifetime_warns_and_closes_the_table(patients):
    ages = pd.DataFrame({"age": np.arange(111), "year": 2000}).eval("rate = 0.00005 * 1.1**age")
    tables = [ages.assign(rate=ages.rate.where(ages.age <= 100, fill)) for fill in (0, ages.rate[100])]
    with pytest.warns(rp.RelpseudoWarning):  # The tables have one year
        fits = [rp.fit_excess(cohort_of(patients, rp.RateTable.from_frame(each)), df=2) for each in tables]
        with_zeros, filled = (fit.standardize(np.inf, "life_expectancy_lost", extrapolate=True) for fit in fits)
        young = rp.fit_excess(cohort_of(patients, rp.RateTable.from_frame(ages[:80])), df=2)
    close(with_zeros[LIMITS], filled[LIMITS], 1e-12)
    with pytest.warns(rp.RelpseudoWarning) as caught:
        young.standardize(np.inf, "life_expectancy")
    said = " ".join(str(each.message) for each in caught)
    assert "overstates life expectancy" in said and "last year and age of the life table go on" in said


def test_medians_of_constant_hazards(constant, patients):
    (fit, excess), rows = constant, patients[:2].assign(dep=[0, 1])
    close(fit.median(rows).estimate, np.log(2) / excess, 1e-10)
    close(fit.median(rows).se[0], np.log(2) / excess[0] * fit.bse["Intercept"], 1e-10)
    close(fit.median(rows, "overall", given=1).estimate, 1 + np.log(2) / (excess + [*RATES.values()]), 1e-10)
    with pytest.warns(rp.StatisticalWarning, match=r"1 of 2 rows \(row 0\): it is not reached by 8 years"):
        assert fit.median(rows, given=3.5).estimate.isna().tolist() == [True, False]
    close(fit.median(rows, given=3.5, extrapolate=True).estimate, 3.5 + np.log(2) / excess, 1e-10)


@pytest.mark.parametrize("baseline", ["cumulative", "hazard", "piecewise", "smooth"])
def test_errors_match_finite_differences(aged, baseline):
    data = aged.assign(late=aged.index % 3 == 0)
    fit, rows = rp.fit_excess(cohort_of(data), "agecr + sex + late", baseline, df=2, time_varying="sex"), data[:4]
    model, far = fit._model, {"extrapolate": True, "given": 0.5}
    direction = np.linalg.cholesky(model.covariance).sum(axis=1) / 10  # With all the variance along one line

    def moved(step):
        solution = model.solution._replace(beta=model.solution.beta + step * direction)
        return replace(fit, _model=replace(model, solution=solution, covariance=np.outer(direction, direction)))

    for call in [
        lambda each: each.median(rows, "overall", given=0.1),
        lambda each: each.predict(rows, [3, np.inf], "life_expectancy_lost", **far),
        lambda each: each.standardize([3, 6], "years_lost", rows, given=2),
        lambda each: each.contrast("sex", 1, None, 5, "overall", "count", through=WAYS, data=rows),
        lambda each: each.contrast("agecr", 0, -1, np.inf, "probability", "ratio", through="both", data=rows, **far),
    ]:
        close(call(moved(0)).se, (call(moved(1e-3)).estimate - call(moved(-1e-3)).estimate).abs() / 2e-3, 1e-7)
    median = fit.median(rows[:1], "overall").estimate[0]
    close(fit.predict(rows[:1], median, "overall").estimate, 0.5, 1e-9)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit, rows: fit.contrast("dep", None, None, 5), "Give one or more values"),
        (lambda fit, rows: fit.contrast("dep", 1, 0, 5, through="table"), "not known"),
        (lambda fit, rows: fit.contrast("dep", 1, 0, 5, scale="count", given=1), "those still alive"),
        (lambda fit, rows: fit.predict(rows, 1, given=2), "lies before given=2"),
        (lambda fit, rows: fit.predict(rows, np.inf, "years_lost", extrapolate=True), "no value over a lifetime"),
        (lambda fit, rows: fit.predict(rows, np.inf, extrapolate=True), "only with cure=True"),
        (lambda fit, rows: fit.predict(rows, [-np.inf, np.inf]), "none negative"),
        (lambda fit, rows: fit.median(rows, "probability"), "not known"),
        (lambda fit, rows: fit.median(rows, given=9), "before given=9"),
        (lambda fit, rows: fit.standardize(5, weights="area"), "'area' holds the weights"),
        (lambda fit, rows: fit.standardize(5, covariates="random"), "not known"),
        (lambda fit, rows: rp.curve_plot(fit.standardize(5)), "two or more times"),
    ],
)
def test_refusals(constant, patients, call, words):
    with pytest.raises(rp.RelpseudoError, match=words):
        call(constant[0], patients[:3])


def test_figures_say_what_moved_and_what_lies_beyond(constant):
    fit = constant[0]
    counts = fit.contrast("dep", 0, None, [1, 3, 5], "overall", "count", through=WAYS)
    ax = rp.curve_plot(counts)
    close([line.get_ydata() for line in ax.lines[:3]], counts.estimate.to_numpy().reshape(3, 3), 0)
    assert ax.lines[1].get_label() == "through other causes" and ax.get_ylabel() == "Deaths avoided"
    assert "postponed" in ax.texts[0].get_text()
    years = fit.contrast("dep", 0, 1, np.inf, "life_expectancy", through="disease", extrapolate=True)
    ax = rp.forest_plot(years)
    assert f"{years.beyond[0]:.0%} beyond the data" in ax.child_axes[0].get_yticklabels()[0].get_text()
    assert "stays each patient's own" in ax.texts[0].get_text() and list(years)[-2:] == ["beyond", "through"]


def test_a_common_background(constant, patients):
    (fit, excess), common = constant, {"background": FLAT.select(dep=0)}
    for measure in ("probability", "years_lost", "overall_survival", "life_expectancy_lost"):
        values = np.array([closed_forms(each, RATES[0], 5)[measure] for each in excess])
        close(fit.standardize(5, measure, by="dep", **common).estimate, values.ravel(), 1e-7)
        close(fit.predict(patients[:1].assign(dep=1), 5, measure, **common).estimate, values[1], 1e-7)
        close((gap := fit.contrast("dep", 1, 0, 5, measure, **common)).estimate, values[1] - values[0], 1e-7)
    assert "dep = 0" in gap.attrs["background"] and "common background" in rp.forest_plot(gap).get_xlabel()
    close(
        fit.median(patients[:1].assign(dep=1), "overall", **common).estimate, np.log(2) / (excess[1] + RATES[0]), 1e-9
    )
    with pytest.raises(rp.FitError, match="background= sets the other causes"):
        fit.standardize(5, **common)
    with pytest.raises(rp.FitError, match="different backgrounds"):
        rp.pool([fit.standardize(5, "overall"), fit.standardize(5, "overall", **common)])
