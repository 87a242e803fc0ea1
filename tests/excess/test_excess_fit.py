"""Fitting: R's answers, a plainly written likelihood, the cohort's options, and what is refused or warned of."""

import pickle

import numpy as np
import pandas as pd
import pytest
from excess_cohorts import simulate_excess
from helpers import R_FILES, YEAR, close, cohort_in_days, cohort_of
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of
from relpseudo.excess.sample import Sample

BASELINES = ["cumulative", "hazard", "piecewise", "smooth"]
FORMULA = "agecr + advanced"
EFFECTS = ["agecr", "advanced"]


@pytest.fixture(scope="module")
def patients():
    return simulate_excess(1200, 1)


def test_rsadd():
    cohort = cohort_in_days(pd.read_csv(R_FILES / "excess_cohort.csv"), None)
    fit, expected = rp.fit_excess(cohort, FORMULA, "piecewise", knots=[0, 1, 3, 6]), pd.read_csv(R_FILES / "excess.csv")
    close([fit.params[EFFECTS], fit.bse[EFFECTS]], expected[["estimate", "se"]][:2].T, 1e-6)
    hazards = fit.predict(pd.DataFrame({"agecr": [0], "advanced": 0}), [1, 3, 6], "excess_hazard")
    close([np.log(hazards.estimate), hazards.se / hazards.estimate], expected[["estimate", "se"]][2:].T, 1e-6)
    assert "censored at the last break" in str(fit)


@pytest.mark.parametrize("baseline", ["cumulative", "hazard"])
def test_the_likelihood_is_that_of_the_params_and_its_gradient_is_zero(patients, baseline):
    data = patients[:150].assign(entry=lambda d: d.time * np.resize([0, 0, 0.3], 150))
    cohort, knots = cohort_of(data, entry="entry"), np.array([0.01, 1, 7])
    fit = rp.fit_excess(cohort, "advanced", baseline, knots=knots, time_varying={"advanced": knots[[0, 2]]})
    scale = np.log if baseline == "cumulative" else np.asarray

    def llf(b):
        spline = CubicSpline(scale(knots), [0, b[1], b[2]], bc_type="natural")

        def curve(t, x):
            inside = np.clip(scale(t), *scale(knots[[0, 2]]))
            change = b[4] * x / np.ptp(scale(knots))
            value = spline(inside) + spline(inside, 1) * (scale(t) - inside) + change * (scale(t) - scale(knots[0]))
            return np.exp(b[0] + b[3] * x + value), spline(inside, 1) + change

        value, slope = curve(data.time, data.advanced)
        if baseline == "cumulative":
            before = curve(np.maximum(data.entry, 1e-300), data.advanced)[0] * (data.entry > 0)
            hazard, total = value * slope / data.time, (value - before).sum()
        else:
            ends = np.unique(np.r_[data.entry, data.time, knots])
            z, w = np.polynomial.legendre.leggauss(5)
            u, w = (
                (ends[:-1, None] + np.diff(ends)[:, None] * (z + 1) / 2).ravel(),
                np.outer(np.diff(ends) / 2, w).ravel(),
            )
            at_risk = (data.entry.to_numpy()[:, None] < u) & (u < data.time.to_numpy()[:, None])
            hazard, total = value, (at_risk * curve(u, data.advanced.to_numpy()[:, None])[0] @ w).sum()
        return np.log(Sample.of(patients_of(cohort)).population + hazard)[data.dead == 1].sum() - total

    b, steps = fit.params.to_numpy(), 1e-3 * np.eye(5)
    close(fit.llf, llf(b), 1e-8)
    close([(llf(b + step / 50) - llf(b - step / 50)) / 4e-5 for step in steps], 0, 1e-5)
    bends = [(2 * llf(b) - llf(b + step) - llf(b - step)) / 1e-6 for step in steps]
    close(bends / np.linalg.inv(fit.cov_params()).diagonal(), 1, 1e-4)


def test_wide_gaps_between_knots_are_integrated_exactly():
    data = simulate_excess(800, 2, "hazard")
    fit, row = rp.fit_excess(cohort_of(data), "1", "hazard", knots=[0, 0.05, 8]), data[:1]
    spline = CubicSpline([0, 0.05, 8], [0, *fit.params.iloc[1:]], bc_type="natural")
    exact = quad(lambda t: np.exp(fit.params.iloc[0] + spline(t)), 0, 7.3, points=[0.05], epsabs=1e-13)[0]
    close(-np.log(fit.predict(row, 7.3).estimate), exact, 1e-10)


@pytest.mark.parametrize("baseline", BASELINES)
def test_order_index_and_units_do_not_matter(patients, baseline):
    fit = rp.fit_excess(cohort_of(patients), "agecr + advanced + year", baseline, df=3)
    other = patients.sample(frac=1, random_state=1).set_axis([7] * len(patients))
    other = other.assign(time=other.time * 12, agecr=other.agecr * 1e4 + 1e7)
    moved = rp.fit_excess(cohort_of(other, time_unit="months"), "agecr + advanced + year", baseline, df=3)
    close(
        [moved.llf, moved.params["agecr"] * 1e4, moved.bse["agecr"] * 1e4],
        [fit.llf, fit.params["agecr"], fit.bse["agecr"]],
        1e-6,
    )


@pytest.mark.parametrize("baseline", BASELINES[:3])
@pytest.mark.parametrize("varying", [(), {"agecr": [0.01, 1, 8]}])
def test_weights_repeat_patients_and_clusters_join_them(patients, baseline, varying):
    data, first = (
        patients.assign(w=np.resize([1, 2, 3], len(patients)), id=patients.index),
        0.01 * (baseline == "cumulative"),
    )
    options = {"knots": [first, 1, 3, 8], "time_varying": {name: [first, 1, 8] for name in varying}}
    weighted = rp.fit_excess(cohort_of(data, weights="w"), FORMULA, baseline, **options)
    copies = data.loc[data.index.repeat(data.w)].assign(copy=range(data.w.sum()))
    repeated = rp.fit_excess(cohort_of(copies, id="copy"), FORMULA, baseline, cluster="id", **options)
    close([weighted.llf, *weighted.params], [repeated.llf, *repeated.params], 1e-6)
    close(weighted.bse * np.sqrt(1200 / 1199), repeated.bse, 1e-7)
    close(weighted.standardize(5).estimate, repeated.standardize(5).estimate, 1e-7)
    close(weighted.standardize(5, data=data).estimate, weighted.standardize(5).estimate, 1e-14)
    with pytest.raises(rp.FitError, match="not chi-squared"):
        weighted.lr_test(weighted)


def test_the_sandwich_of_a_constant_hazard_has_a_closed_form(patients):
    table = rp.RateTable.from_frame(pd.DataFrame({"age": "0+", "year": range(2000, 2012), "rate": 0.02}))
    data = patients.assign(w=np.linspace(1, 9, len(patients)), hospital=patients.index % 40)
    fit = rp.fit_excess(cohort_of(data, table, weights="w"), "1", "piecewise", df=1, cluster="hospital")
    rate = (data.w @ data.dead) / (data.w @ data.time)
    shares = (data.w * (data.dead - rate * data.time)).groupby(data.hospital).sum() / (data.w @ data.time)
    found = fit.predict(data[:1], 1, "excess_hazard")
    close(found[["estimate", "se"]], [[rate - 0.02, np.sqrt(40 / 39 * shares @ shares)]], 1e-8)


def test_the_unit_of_the_weights_does_not_change_a_smooth_fit(patients):
    data = patients.assign(w=np.linspace(1, 3, len(patients))).eval("big = 1000 * w")
    small, big = (rp.fit_excess(cohort_of(data, weights=name), "s(agecr)", "smooth") for name in ["w", "big"])
    close(
        [*small.edf, small.aic, *small.standardize(5).iloc[0]],
        [*big.edf, big.aic / 1000, *big.standardize(5).iloc[0]],
        1e-4,
    )


@pytest.mark.parametrize("baseline", BASELINES[:3])
def test_splitting_follow_up_changes_nothing(patients, baseline):
    early = patients.assign(entry=0.0, dead=patients.dead * (patients.time <= 1.5), time=patients.time.clip(upper=1.5))
    pieces = pd.concat([early, patients[patients.time > 1.5].assign(entry=1.5)])
    whole, split = (
        rp.fit_excess(cohort, FORMULA, baseline, df=3, time_varying="advanced")
        for cohort in (cohort_of(patients), cohort_of(pieces, entry="entry"))
    )
    close([split.llf, *split.params, *split.bse], [whole.llf, *whole.params, *whole.bse], 1e-6)
    with pytest.warns(rp.StatisticalWarning, match="entered late"):
        split.standardize(5)
    close(split.standardize(5, data=patients).estimate, whole.standardize(5).estimate, 1e-7)


def test_a_landmark_is_delayed_entry_on_another_clock(patients):
    landmark = rp.fit_excess(cohort_of(patients).landmark(1), FORMULA, "piecewise", knots=[0, 2, 7])
    whole = patients[patients.time > 1].assign(entry=1.0)
    late = rp.fit_excess(cohort_of(whole, entry="entry"), FORMULA, "piecewise", knots=[1, 3, 8])
    close([landmark.llf, *landmark.params], [late.llf, *late.params], 1e-7)
    own, given = (landmark.standardize(4, "probability", data, standard="icss1") for data in (None, whole))
    close(own.estimate, given.estimate, 1e-13)
    with pytest.warns(rp.StatisticalWarning, match="Nobody is at risk before 1 years"):
        late.predict(whole[:1], 5)
    late.predict(whole[:1], 5, "excess_hazard")


@pytest.mark.parametrize("baseline", BASELINES)
def test_day_zero(patients, baseline):
    zero, half = patients.copy(), patients.copy()
    zero.loc[:9, "time"], half.loc[:9, "time"] = 0, 0.5 / YEAR
    one = rp.fit_excess(cohort_of(zero), FORMULA, baseline, df=3)
    other = rp.fit_excess(cohort_of(half[(half.index > 9) | (half.dead == 1)]), FORMULA, baseline, df=3)
    close([one.llf, *one.params[EFFECTS]], [other.llf, *other.params[EFFECTS]], 1e-4 if baseline == "smooth" else 1e-7)
    assert f"half a day: {zero.dead[:10].sum()}." in one.summary().notes[-1] and one.nobs == len(zero)


def test_a_large_cohort_starts_from_a_part_that_may_lack_a_level():
    data = simulate_excess(24_000, 3)
    data["rare"] = (data.index % 11 == 1) & (data.index < 2000)
    plain, rare = (rp.fit_excess(cohort_of(data), formula, df=2) for formula in [FORMULA, f"{FORMULA} + rare"])
    assert plain.converged and rare.converged
    close([plain.params[EFFECTS], rare.params[EFFECTS]], [[0.2, 0.9]] * 2, 0.04)


def test_smooth_terms_find_a_bend_and_leave_a_line(patients):
    bent = patients.assign(x=np.sqrt(np.abs(patients.advanced + patients.index % 97 / 200)) * np.resize([1, -1], 1200))
    fit = rp.fit_excess(cohort_of(bent), "s(x) + s(agecr, by=sex)", "smooth", time_varying="s(agecr, by=sex)")
    assert fit.converged and fit.edf["s(x)"] > 2.5 and fit.wald_test("x").pvalue < 1e-6
    assert fit.edf["s(agecr), sex = 1"] < 2.5 and fit.wald_test("agecr", same_across="times").pvalue > 0.01
    close(fit.aic, 2 * fit.edf.sum() - 2 * fit.llf, 1e-9)


def test_tests_of_terms(patients):
    cohort = cohort_of(patients)
    small, large = (rp.fit_excess(cohort, FORMULA, df=2, time_varying=varying) for varying in [(), "advanced"])
    names = [name for name in large.params.index if name.startswith("advanced:")]
    b, v = large.params[names], large.cov_params().loc[names, names]
    picks = np.eye(len(large.params))[-2:]
    found = [large.wald_test("advanced", same_across="times"), large.wald_test(names), large.wald_test(picks)]
    close([test.statistic for test in found], b @ np.linalg.solve(v, b), 1e-8)
    gain = large.llf - small.llf
    close(small.lr_test(large), [2 * gain, 2, np.exp(-gain)], 1e-10)
    assert large.wald_test("advanced").df == 3
    with pytest.warns(rp.StatisticalWarning, match="not a special case"):
        small.lr_test(rp.fit_excess(cohort, FORMULA, df=3))
    with pytest.raises(rp.FitError, match="different follow-up"):
        large.lr_test(rp.fit_excess(cohort_of(patients[1:]), FORMULA, df=2))
    with pytest.raises(rp.FitError, match="constant in this fit"):
        large.wald_test("agecr", same_across="times")


@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize(("level", "named"), [("z", r"'site\[T.z\]'"), ("a", "the reference level of 'site'")])
def test_a_level_without_deaths_is_named(patients, baseline, level, named):
    data = patients.assign(site=np.where((patients.dead == 0) & (patients.index < 90), level, "m"))
    with pytest.warns(rp.ConvergenceWarning, match=f"site.*head for infinity.*{named}") as caught:
        fit = rp.fit_excess(cohort_of(data), "agecr + site", baseline, df=2)
    assert not fit.converged and len(caught) == 1 and "WARNING" in str(fit)


def test_few_excess_deaths_and_empty_levels_are_named(patients):
    few = patients.index.isin([*patients.index[patients.time < 0.5][:3], *patients.index[patients.time == 8][:3]])
    with pytest.warns(rp.StatisticalWarning, match=r"too few excess deaths: about \d.\d in 'few'"):
        assert rp.fit_excess(cohort_of(patients.assign(few=1 * few)), "few", df=2).converged
    stage = pd.Categorical.from_codes(patients.advanced, ["I", "II", "III"])
    with pytest.warns(rp.DataWarning, match="level 'III' of 'stage'"):
        rp.fit_excess(cohort_of(patients.assign(stage=stage)), "stage", df=2)
    with pytest.warns(rp.DataWarning, match="Missing values of 'agecr' leave 2 of"):
        assert rp.fit_excess(cohort_of(patients.assign(agecr=patients.agecr[2:])), FORMULA, df=2).nobs == 1198


@pytest.mark.parametrize("baseline", BASELINES)
def test_a_cohort_without_excess_deaths_says_so(baseline):
    well = rp.simulate_cohort(500, seed=2, baseline=(1, 1e-12, 1))
    with pytest.warns(rp.RelpseudoWarning) as caught:
        rp.fit_excess(cohort_of(well), "agecr + sex", baseline)
    assert any("too few excess deaths" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"baseline": "spline"}, "not known"),
        ({"df": 0}, "whole number"),
        ({"df": 2.5}, "whole number"),
        ({"df": [1, 2]}, "knots="),
        ({"df": 3, "knots": [0.1, 1, 8]}, "does not go with"),
        ({"knots": 4}, "rising numbers"),
        ({"knots": [2, 1]}, "rising numbers"),
        ({"knots": [0, 1, 5]}, "log time"),
        ({"knots": [-3, 0, 2]}, "not log years"),
        ({"knots": [30, 365, 1826]}, "Knots are in years"),
        ({"knots": [1, 3, 8], "baseline": "piecewise"}, "Add 0"),
        ({"knots": [0, 8, 12], "baseline": "piecewise"}, r"Nobody dies in 'time\(8, 12\]'"),
        ({"cure": True, "baseline": "hazard"}, "never reaches zero"),
        ({"cure": "yes"}, "True or False"),
        ({"formula": "s(agecr)"}, 'baseline="smooth"'),
        ({"formula": "age + agecr"}, "'agecr' is collinear"),
        ({"time_varying": "stage"}, "not a term"),
        ({"time_varying": ["agecr", "agecr"]}, "twice"),
        ({"time_varying": {"agecr": 1}, "baseline": "piecewise"}, "cannot vary"),
        ({"cluster": "ward"}, "no column 'ward'"),
    ],
)
def test_refusals(patients, options, words):
    with pytest.raises(rp.FitError, match=words):
        rp.fit_excess(cohort_of(patients), **{"formula": FORMULA, **options})


def test_no_deaths_are_refused(patients):
    with pytest.raises(rp.FitError, match="None of the 20 patients dies"):
        rp.fit_excess(cohort_of(patients[patients.dead == 0][:20]))


def test_a_fit_can_be_stored_pooled_and_drawn_as_a_forest(patients):
    fit = rp.fit_excess(cohort_of(patients), "agecr + C(advanced)", "hazard", df=2)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).standardize(5), fit.standardize(5))
    other = rp.fit_excess(
        cohort_of(patients.assign(agecr=patients.agecr.round())), "agecr + C(advanced)", "hazard", df=2
    )
    close(rp.pool([fit, other]).params, (fit.params + other.params) / 2, 1e-13)
    assert "xcess hazard ratio" in rp.forest_plot(fit).get_xlabel()


def test_default_breaks_fall_between_heaps_of_deaths(patients):
    heaped = patients.assign(time=np.floor(patients.time) + 0.5)
    fit = rp.fit_excess(cohort_of(heaped, completed=()), FORMULA, "piecewise")
    close(fit.knots[:-1] % 1, 0, 1e-12)


@pytest.mark.parametrize("baseline", ["cumulative", "hazard", "piecewise", "smooth"])
@pytest.mark.parametrize("knots, limit", [(np.linspace(0.01, 9, 5000), "200"), ([0.1, 1, 1e300], "1,000")])
def test_runaway_knots_are_refused(data, baseline, knots, limit):
    for options in ({"knots": knots}, {"time_varying": {"sex": knots}}):
        with pytest.raises(rp.FitError, match=f"the limit is {limit}"):
            rp.fit_excess(cohort_of(data), "sex", baseline, **options)
