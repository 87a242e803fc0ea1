"""A change of reference level, centre or units moves no prediction, or else the summary says that it does."""

import numpy as np
import pandas as pd
import pytest
from excess_cohorts import simulate_excess
from helpers import close, cohort_of

import relpseudo as rp

pytestmark = pytest.mark.filterwarnings("ignore:The (fitted )?excess hazard is negative")

BASELINES = ["cumulative", "hazard", "piecewise", "smooth"]
TIMES = [0.3, 2, 6]
DEPENDS = "depend on the coding"


def draw_patients():
    rng = np.random.default_rng(20)
    data = simulate_excess(500, 20, "hazard")
    return data.assign(
        x=data.agecr,
        stage=np.where(data.advanced, rng.choice(["b", "c"], len(data)), "a"),
        female=data.sex - 1,
        w=rng.uniform(1, 3, len(data)),
        ward=rng.integers(50, size=len(data)),
        entry=data.time * rng.choice([0, 0, 0.4], len(data)),
    )


PATIENTS = draw_patients()
RECODED = PATIENTS.assign(
    x=2e5 - 365 * PATIENTS.x,
    stage=pd.Categorical(PATIENTS.stage, ["c", "a", "b"]),
    female=2 - PATIENTS.female,
    w=1000 * PATIENTS.w,
    time=12 * PATIENTS.time,
    entry=12 * PATIENTS.entry,
)


def both_fits(formula, baseline, columns=None, **options):
    return [
        rp.fit_excess(cohort_of(data, time_unit=unit, **columns or {}), formula, baseline, **options)
        for data, unit in [(PATIENTS, "years"), (RECODED, "months")]
    ]


def check_same(formula, baseline, columns=None, **options):
    fits = both_fits(formula, baseline, columns, **options)
    one, other = (fit.predict(data[:12], TIMES) for fit, data in zip(fits, [PATIENTS, RECODED], strict=True))
    tolerance = 1e-4 if baseline == "smooth" else 1e-6  # The search for the penalties stops sooner than Newton's method
    assert all(fit.converged and DEPENDS not in str(fit.summary().notes) for fit in fits)
    close(one[["estimate", "se"]], other[["estimate", "se"]], tolerance)
    if varying := list(options.get("time_varying", ())):
        close(*(fit.wald_test(varying, same_across="times").pvalue for fit in fits), 20 * tolerance)


def knots_for(baseline, *later):
    return [0.01 * (baseline == "cumulative"), *later]


@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize(
    ("formula", "columns", "options"),
    [
        ("x * stage + female + I(center(x)^2)", {}, {}),
        ("x * female", {}, {"time_varying": ["x", "female", "x:female"], "df": 2}),
        ("x + stage", {"weights": "w", "entry": "entry"}, {"time_varying": {"stage": 2}, "df": 4, "cluster": "ward"}),
    ],
    ids=["constant", "varying interaction", "weights, entry and clusters"],
)
def test_coding_moves_nothing(baseline, formula, columns, options):
    check_same(formula, baseline, columns, **options)


@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize("given", [False, True], ids=["df", "knots"])
def test_coding_moves_nothing_on_given_knots(baseline, given):
    varying = {"x": knots_for(baseline, 3, 8) if given else 2}
    check_same("x + female", baseline, knots=knots_for(baseline, 0.4, 3, 8), time_varying=varying)


@pytest.mark.parametrize(
    ("baseline", "options"),
    [
        ("piecewise", {}),
        ("hazard", {}),
        ("hazard", {"df": 1}),
        ("cumulative", {"cure": True}),
        ("cumulative", {"cure": True, "knots": [0.01, 1, 5]}),
    ],
)
def test_a_terms_default_knots_are_among_the_baselines(baseline, options):
    check_same("stage + female", baseline, time_varying=["female"], **options)


@pytest.mark.parametrize(("formula", "varying"), [("s(x, k=4) + stage", ["x"]), ("s(x, by=female, k=5)", [])])
def test_coding_moves_no_smooth_term(formula, varying):
    check_same(formula, "smooth", df=3, time_varying=varying)


@pytest.mark.parametrize(
    ("baseline", "options"),
    [
        ("cumulative", {"time_varying": "x"}),
        ("hazard", {"knots": [0, 3, 8], "time_varying": {"female": [0, 1, 8]}}),
        ("hazard", {"df": 1, "time_varying": {"female": 3}}),
        ("piecewise", {"knots": [0, 3, 8], "time_varying": {"female": [0, 1, 8]}}),
        ("piecewise", {"df": 1, "time_varying": "female"}),
        ("hazard", {"df": 2, "time_varying": {"x": 1, "female": 1, "x:female": 2}}),
        ("smooth", {"df": 2, "time_varying": "x:female"}),
    ],
)
def test_where_coding_matters_the_summary_says_so(baseline, options):
    one, other = both_fits("x * female", baseline, **options)
    assert abs(one.llf - other.llf) > 1e-3
    assert DEPENDS in str(one.summary().notes) and DEPENDS in str(other.summary().notes)


def test_a_penalised_factors_params_are_those_of_the_users_contrasts():
    fit = rp.fit_excess(cohort_of(PATIENTS), "stage", "smooth", df=2, time_varying="stage")
    functions = fit._model.terms.varying[0].basis(np.array(TIMES))
    for level in "bc":
        own = fit.params[[name for name in fit.params.index if name.startswith(f"stage[T.{level}]")]].to_numpy()
        ratios = fit.hazard_ratio(pd.DataFrame({"stage": [level]}), {"stage": "a"}, TIMES)
        close(np.log(ratios.estimate), own[0] + own[1:] @ functions, 1e-10)


@pytest.mark.parametrize("size", [1, 2, 3, [0.01, 1, 3], [0.01, 2, 5]])
def test_everybody_is_cured_at_the_last_knot(size):
    fit = rp.fit_excess(cohort_of(PATIENTS), "female", knots=[0.01, 1, 3, 5], cure=True, time_varying={"female": size})
    rows = pd.DataFrame({"female": [0, 1]})
    close(fit.predict(rows, [5, 8]).estimate, fit.cure_fraction(rows).estimate.repeat(2), 1e-12)


def test_a_term_may_not_outlast_the_cure():
    with pytest.raises(rp.FitError, match="end at 8 years and the baseline's at 5"):
        rp.fit_excess(cohort_of(PATIENTS), "x", knots=[0.01, 1, 5], cure=True, time_varying={"x": [0.01, 1, 8]})


def test_default_breaks_follow_net_survival_for_sixteen_years():
    rng, times = np.random.default_rng(20), np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15])
    ages, no_disease = np.full(20_000, 55), (1, 1e-12, 1)
    data = rp.simulate_cohort(len(ages), seed=rng, ages=ages, baseline=no_disease, years=(1990, 1993), follow_up=16)
    centiles = rng.permutation(np.arange(len(data)) + 0.5) / len(data)
    disease = np.expm1(-np.log(centiles) / 0.25) / 3  # Net survival is (1 + 3t) ** -0.25
    data = data.assign(dead=np.maximum(data.dead, disease < data.time), time=np.minimum(data.time, disease))
    default, six = (rp.fit_excess(cohort_of(data), baseline="piecewise", df=df) for df in (5, 6))
    truth = (1 + 3 * times) ** -0.25
    close(default.predict(data[:1], times).estimate, truth, 0.005)
    assert len(six.knots) == 7 and np.abs(six.predict(data[:1], times).estimate - truth).max() > 0.005
