"""Pseudo-observations in a period window and under a common background."""

import numpy as np
import pytest
from helpers import CAUSES, close, cohort_of
from plain_weighted import awkward, plain_influence, random_tables

import relpseudo as rp
from relpseudo.simulation.outlook_study import AGEING, WINDOW, ChangingRegistry
from relpseudo.simulation.registries import gompertz_table

BACKGROUND = gompertz_table().scale(0.8)
DESIGN = ChangingRegistry(1500, other=2)


def nothing(age, year, sex):
    return np.zeros(len(age))


def values_of(pseudo):
    return np.stack([pseudo[cause].to_numpy() for cause in (["net"] if "net" in pseudo.measure else CAUSES)])


@pytest.fixture(scope="module")
def registry():
    data = DESIGN.draw(np.random.default_rng(3))
    return data.assign(w=1 + data.index % 3, hospital=data.index % 50)


@pytest.fixture(scope="module")
def outlook(registry):
    return rp.pseudo_observations(DESIGN.cohort(registry, period=WINDOW), times=[1, 5])


@pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning")
@pytest.mark.parametrize("measure", ["probability", "years_lost"])
def test_background_values_are_numerical_derivatives_within_the_closing_dates_subsets(measure):
    rng = np.random.default_rng(2)
    ((table, own), (background, theirs)), data = random_tables(rng), awkward(rng)
    cohort = cohort_of(data, table, weights="w", closing=2006.5)
    values = values_of(rp.pseudo_observations(cohort, measure, [0.5, 2, 3], background=background))
    for j, t in enumerate([0.5, 2, 3]):
        early = (data.diagnosed + t <= 2006.5).to_numpy()
        estimate, slopes = plain_influence(data[early], own, theirs, t, measure, data.w[early].to_numpy())
        close(values[:, early, j], estimate[:, None] + data.w[early].sum() * slopes, 1e-7)
        assert np.isnan(values[:, ~early, j]).all()


@pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning")
@pytest.mark.parametrize("drift", [None, "C(sex)"])
@pytest.mark.parametrize(
    ("measure", "way"),
    [("probability", "own"), ("years_lost", "background"), ("years_lost", "recorded"), ("net_survival", "own")],
)
def test_period_values_are_numerical_derivatives(measure, way, drift):
    rng, opens, closes = np.random.default_rng(5), 2002.75, 2004.5
    ((table, own), (background, theirs)), data = random_tables(rng), awkward(rng)
    data["cause"] = np.where(data.dead, np.where(data.index % 3, "disease", "other"), "censored")
    cohort = cohort_of(data, table, weights="w", period=(opens, closes), cause="cause" if way == "recorded" else None)
    options = {"drift": drift, "background": background if way == "background" else None}
    pseudo = rp.pseudo_observations(cohort, measure, [1, 2.2], **options)
    assert pseudo["disease"].index.equals(data.index[data.diagnosed < closes])
    tables = {"own": (own, nothing if "net" in measure else own), "background": (own, theirs)}.get(way, (nothing,) * 2)
    for j, t in enumerate([1, 2.2]):
        members = data[data.diagnosed.between(opens - t, closes)]
        start, end, weights = opens - members.diagnosed, closes - members.diagnosed, members.w.to_numpy()
        seen = members.assign(
            entry=start.clip(0), time=members.time.clip(0, end), dead=members.dead * (members.time <= end)
        )
        seen["other"] = (members.cause == "other") * (way == "recorded")

        def factor(u, start=start, end=end, weights=weights, sex=members.sex, t=t):
            low = max(np.ceil(2 * u - 1) / 2, 0)  # With one factor, the logistic model gives each level its mean share
            inside = (end.clip(None, min(low + 0.5, t)) - start.clip(low)).clip(0)
            totals = (inside * weights).groupby(sex).transform("sum") + 1e-300
            return ((0 * inside + weights).groupby(sex).transform("sum") / totals).to_numpy() * (
                totals > 1e-9
            ).to_numpy()

        more = {"factor": factor, "cuts": np.arange(0, t, 0.5)} if drift else {}
        estimate, slopes = plain_influence(seen, *tables, t, measure, weights, **more)
        known = pseudo["disease"].index.isin(members.index)
        close(values_of(pseudo)[:, known, j], estimate[:, None] + weights.sum() * slopes, 1e-3 if drift else 1e-7)
        assert np.isnan(values_of(pseudo)[:, ~known, j]).all() and (seen.time < seen.entry).any() | (t == 1)


@pytest.mark.parametrize("background", [None, BACKGROUND])
def test_the_mean_is_the_estimate_with_groups_weights_a_landmark_and_a_closing_date(registry, background):
    cohort = DESIGN.cohort(registry.query("year < 2014.25"), period=WINDOW, weights="w", closing=2014.25).landmark(1)
    pseudo = rp.pseudo_observations(cohort, "years_lost", [2, 5], by="deprived", background=background)
    alive = registry[(registry.time > 1) & registry.year.between(2004, 2013.25)]
    assert pseudo["other"][5].dropna().index.equals(alive.index)
    curves = rp.crude_mortality(cohort, "deprived", background=background).years_lost([2, 5])
    fit = rp.fit_gee(pseudo, "deprived", cause=CAUSES, time_varying="deprived", cluster="hospital")
    compared = fit.compare("deprived").query("cause != 'total'")
    close(compared.estimate, curves.estimate, 1e-8)
    close(compared.nonparametric, curves.estimate, 1e-10)


def test_a_window_that_holds_all_follow_up_gives_the_plain_coefficients(registry):
    def params(drift=None, **facts):
        return rp.fit_gee(
            rp.pseudo_observations(DESIGN.cohort(early, **facts), times=[1, 4], drift=drift), "agecr"
        ).params

    early = registry.query("year < 2010")
    close(params(period=(1990, 2030)), params(), 0)
    close(params("agecr", period=(1990, 2030)), params(), 1e-4)


def test_means_are_over_the_windows_patients_and_every_link_and_check_works(registry, outlook):
    for link in ("identity", "log", "logit", "cloglog"):
        fit = rp.fit_gee(outlook.with_data(registry.assign(old=registry.age > 60)), "old", link=link)
        today = registry.query("year >= 2010").assign(old=lambda data: data.age > 60)
        close(fit.standardize().estimate, fit.standardize(today).estimate, 1e-12)
    assert fit.nobs == (registry.year >= 2005).sum() and "2010-01-01 to 2015-01-01" in fit.summary().heading[0]
    assert fit.standardize(standard={0: 1, 60: 1}, covariates="sampled").attrs["period"].startswith("2010")
    assert fit.goodness_of_fit("advanced", seed=1, replicates=99).pvalue == 0.01
    assert len(fit.plot().lines)


def test_the_bootstrap_and_every_label_keep_the_background_and_the_drift(registry):
    cohort = DESIGN.cohort(registry, period=WINDOW)
    pseudo = rp.pseudo_observations(cohort, times=1, background=gompertz_table().scale(10), drift="agecr")
    fit = rp.fit_gee(
        pseudo.with_data(registry[["deprived"]]), "deprived", "other", cov_type="bootstrap", replicates=30, seed=1
    )
    close(fit.bse / rp.fit_gee(pseudo, "deprived", "other").bse, 1, 0.4)  # Under their own table it would be a tenth
    for frame in (
        pseudo["other"],
        pseudo.long(),
        fit.effects(),
        fit.predict(registry[:1]),
        fit.contrast("deprived", 1, 0),
    ):
        assert frame.attrs["background"].startswith("Life table")
    assert all("common background" in text and "drift in agecr" in text for text in (repr(pseudo), str(fit.summary())))
    with pytest.warns(rp.StatisticalWarning, match="allow for drift='agecr'"):
        assert "common background" in fit.plot().get_ylabel()


def test_a_file_that_lacks_the_dead_or_starts_late_is_noticed(registry):
    def values(data):
        return rp.pseudo_observations(DESIGN.cohort(data, period=WINDOW), times=4.5 if data.year.min() > 2010 else 7)

    gone = registry.year + registry.time < 2010
    with pytest.raises(rp.EstimateError, match="lack patients who died before"):
        values(registry[~gone])
    with pytest.warns(rp.StatisticalWarning, match="lack patients who died before"):
        values(registry[~gone | (registry.index % 4 == 0)])
    for first in (2006, 2010):
        with pytest.warns(rp.StatisticalWarning, match="starts too late"):
            values(registry[registry.year > first])
    values(registry[registry.year > 2003])


def test_a_drift_is_named_until_it_is_allowed_for():
    data = AGEING.draw(np.random.default_rng(1))
    cohort = AGEING.cohort(data.assign(stage=data.advanced.where(data.year > 2005)), period=WINDOW)
    plain = rp.pseudo_observations(cohort, times=8)
    with pytest.warns(rp.StatisticalWarning, match="mix of 'agecr' drifts.*drift="):
        rp.fit_gee(plain, "agecr + advanced")
    with pytest.warns(rp.DataWarning), pytest.warns(rp.StatisticalWarning, match="left out of the fit were diagnosed"):
        rp.fit_gee(plain, "stage")
    rp.fit_gee(rp.pseudo_observations(cohort, times=8, drift="age"), "agecr + advanced")


def test_a_level_that_early_years_lack_makes_extreme_weights(registry):
    data = registry.assign(scan=(registry.year > 2009) & (registry.index % 5 == 0))
    with pytest.warns(rp.StatisticalWarning, match="weights of drift= are extreme"):
        rp.pseudo_observations(DESIGN.cohort(data, period=WINDOW), times=7, drift="scan")


def test_what_cannot_work_is_refused_by_name(registry, outlook):
    period, plain = (DESIGN.cohort(registry.assign(late=registry.year > 2009), period=p) for p in (WINDOW, None))
    for cohort, options, words in [
        (period, {"measure": "life_expectancy_lost"}, "period="),
        (period, {"censoring": "age"}, "censoring=.*period="),
        (period, {"compat": "relsurv"}, "period="),
        (period, {"by": "late"}, "by=.*date of diagnosis"),
        (period, {"drift": "year"}, "drift=.*date of diagnosis"),
        (period, {"drift": "nothing"}, "In drift="),
        (plain, {"drift": "age"}, "Pass period="),
        (plain, {"background": BACKGROUND, "measure": "net_survival"}, "background="),
        (plain, {"background": BACKGROUND, "censoring": "age"}, "censoring=.*background="),
        (plain, {"background": BACKGROUND, "compat": "relsurv"}, "background="),
    ]:
        with pytest.raises(rp.EstimateError, match=words):
            rp.pseudo_observations(cohort, times=5, **options)
    with pytest.raises(rp.FitError, match="formula holds the date"):
        rp.fit_gee(outlook, "agecr + year")
    with pytest.raises(rp.FitError, match="corstr='ar1'"):
        rp.fit_gee(outlook, "agecr", corstr="ar1")
    with pytest.raises(rp.FitError, match="along='year' holds the date"):
        rp.fit_gee(outlook, "agecr").goodness_of_fit("year")
    with pytest.raises(rp.EstimateError, match="cohort.data does not"):
        outlook.with_data(period.data)
