"""Means, comparisons and plots under a closing date, and predictions that must not pass in silence."""

import numpy as np
import pandas as pd
import pytest
from helpers import CAUSES, close, cohort_of

import relpseudo as rp


@pytest.fixture(scope="module")
def registry():
    rng, n = np.random.default_rng(1), 1500
    data = pd.DataFrame({"diagnosed": rng.uniform(1990, 2005, n), "age": rng.uniform(50, 80, n)})
    data = data.assign(sex=rng.integers(1, 3, n), w=rng.integers(1, 4, n), ward=rng.integers(50, size=n))
    death, reach = rng.exponential(6 + 0.5 * (data.diagnosed - 1990)), 2006 - data.diagnosed
    return data.assign(time=np.minimum(death, reach), dead=(death < reach).astype(int), late=data.diagnosed > 1998)


def values(data, times, measure="probability", **options):
    return rp.pseudo_observations(cohort_of(data, closing=2006.0, **options), measure, times)


@pytest.mark.parametrize("options", [{}, {"cluster": "ward"}, {"cov_type": "bootstrap", "replicates": 20, "seed": 1}])
def test_a_mean_takes_in_the_latest_diagnoses(registry, options):
    fit = rp.fit_gee(values(registry, [5, 10], weights="w"), "diagnosed + sex", link="cloglog", **options)
    each = fit.predict(registry).estimate.to_numpy().reshape(-1, 2)
    assert fit.nobs == (registry.diagnosed <= 2001).sum() and not fit.summary().warnings
    close(fit.standardize().estimate, np.average(each, 0, registry.w), 1e-14)
    close(fit.standardize(covariates="sampled").se / fit.standardize().se, 1, 0.1)
    assert np.isfinite(fit.standardize(by="late", covariates="sampled").se).all()


def test_a_mean_that_cannot_says_so(registry):
    data = registry.assign(period=(registry.diagnosed - 1990) // 3)
    with pytest.warns(rp.StatisticalWarning, match="leaves out the .* diagnosed too late"):
        rp.fit_gee(values(data, 10), "C(period)").standardize()


def test_a_mean_repeats_the_warning_of_a_trend(registry):
    with pytest.warns(rp.StatisticalWarning, match="mixes time"):
        fit = rp.fit_gee(values(registry, [1, 10]), "sex")
    for mean in (fit.standardize, lambda: fit.contrast("sex", 2, 1)):
        with pytest.warns(rp.StatisticalWarning, match="earlier patients"):
            mean()


def test_compare_sets_like_against_like(registry):
    fit = rp.fit_gee(values(registry, [1, 10], weights="w"), "diagnosed + sex", CAUSES, "cloglog")
    table = fit.compare(by="sex").query("time == 10")
    early = registry[registry.diagnosed <= 1996]
    close(table.estimate, fit.standardize(early, by="sex").query("time == 10").estimate, 1e-14)
    dead = [np.average(rows.time <= 10, weights=rows.w) for _, rows in early.groupby("sex")]
    close(table.query("cause == 'total'").nonparametric, dead, 1e-10)
    lines = {line.get_label(): line.get_ydata()[-1] for line in fit.plot(by="sex").lines}
    close(
        [lines["Disease, sex = 1"], lines["Disease, sex = 1: model"]], table.iloc[0][["nonparametric", "estimate"]], 0
    )
    assert fit.compare(by="late").query("late and time == 10").estimate.isna().all()


@pytest.mark.parametrize("measure", ["net_survival", "years_lost", "life_expectancy_lost"])
def test_every_measure_is_compared_and_drawn(registry, measure):
    pseudo = values(registry, [1, 8], measure, weights="w")
    fit = rp.fit_gee(pseudo, "diagnosed", link="log", time_varying="diagnosed", cluster="ward")
    table, late = fit.compare(), pseudo["disease"][8].to_numpy()
    close(table.nonparametric[1], np.average(late[late == late], weights=registry.w[late == late]), 1e-10)
    close(table.estimate, table.nonparametric, 0.01)
    assert ("cause" in table) == (measure == "years_lost") and len(fit.plot().lines) == 2


def test_life_expectancy_lost_has_no_causes(data):
    pseudo = rp.pseudo_observations(cohort_of(data), "life_expectancy_lost", times=5)
    fit = rp.fit_gee(pseudo, "C(sex)")
    close(fit.standardize(by="sex").estimate, pseudo["disease"][5].groupby(data.sex).mean(), 1e-12)
    assert str(fit).startswith("Life expectancy lost: C(sex)") and len(fit.plot(by="sex").lines) == 4
    for options, words in [({"cause": "other"}, "not split by cause"), ({"link": "logit"}, "'identity', 'log'")]:
        with pytest.raises(rp.FitError, match=words):
            rp.fit_gee(pseudo, "sex", **options)


def test_far_and_impossible_predictions_are_said(data):
    pseudo = rp.pseudo_observations(cohort_of(data), times=5)
    fit, far = rp.fit_gee(pseudo, "age + sex", link="cloglog"), data.assign(age=700)
    for call in (fit.predict, fit.standardize, lambda rows: fit.contrast("sex", 2, 1, data=rows)):
        with pytest.warns(rp.StatisticalWarning, match="'age' runs from .* far outside"):
            call(far)
    fit.predict(data.assign(age=90))
    with pytest.warns(rp.StatisticalWarning, match=r"outside \[0, 1\].*identity link"):
        assert rp.fit_gee(pseudo, "age", "other").predict(pd.DataFrame({"age": [30]})).estimate[0] < 0


def test_other_kinds_of_frame(data):
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=5), "age + C(sex)", link="log")
    close(fit.predict(data.iloc[3].to_frame().T).estimate, fit.predict(data[3:4]).estimate, 0)
    rows = pytest.importorskip("polars").DataFrame({name: data[name].to_numpy() for name in ("age", "sex")})
    close(fit.predict(rows).estimate, fit.predict(data).estimate, 0)
    close(fit.standardize(rows, by="sex").se, fit.standardize(by="sex").se, 0)
    close(fit.contrast("sex", 2, 1, data=rows).se, fit.contrast("sex", 2, 1).se, 0)


def test_other_causes_say_when_to_pass_sampled(data):
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=5), "agecr", CAUSES, "cloglog")
    assert fit.standardize().note.str.contains('covariates="sampled"').tolist() == [False, True, True]
    assert "note" not in fit.standardize(covariates="sampled") and "sampled" in fit.summary().notes[-1]


def test_forest_plot_of_fits(data):
    data["stage"] = np.resize(["$1 to $2", "a_b"], len(data))
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=[2, 5]), "stage", CAUSES)
    for each in (fit, rp.pool([fit, fit])):
        ax = rp.forest_plot(each, level=0.9)
        labels = [label.get_text() for label in ax.get_yticklabels()]
        assert labels[:2] == [r"stage: \$1 to \$2 (reference), Disease", "stage: a_b, Disease"] and len(labels) == 4
        close(ax.collections[0].get_segments()[1][:, 0], fit.conf_int(0.9).loc["disease", "stage[T.a_b]"], 1e-14)
        assert (ax.get_xscale(), ax.get_xlabel()) == ("linear", "Risk difference (90% interval)")
    with pytest.raises(rp.EstimateError, match="has its intervals already"):
        rp.forest_plot(fit.effects(), level=0.9)
