"""Registries that close in 2015, with a truth in closed form, and the warnings about the calendar."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_of

import relpseudo as rp

CELLS = pd.MultiIndex.from_product([["0", "70+"], [1990, 2030]], names=["age", "year"]).to_frame(index=False)
TABLE = rp.RateTable.from_frame(CELLS.assign(rate=[0.01, 0.01, 0.12, 0.12]))


def registry(n, seed, excess=0.1, trend=0.0, ageing=0.0, dropout=0.0):
    """Diagnoses of 2000 to 2014. Nobody crosses the age of 70, so each patient's two hazards are constant."""
    rng = np.random.default_rng(seed)
    date = rng.uniform(2000, 2015, n)
    decades = (date - 2007.5) / 10
    old = rng.random(n) < 0.5 + ageing * decades
    data = pd.DataFrame({"diagnosed": date, "decades": decades, "period": date.astype(int), "old": old * 1})
    data["age"] = np.where(old, 71, 40) + rng.uniform(0, 12, n)
    data["excess"], data["other"] = excess * np.exp(trend * decades), np.where(old, 0.12, 0.01)
    death = rng.exponential(1 / (data.excess + data.other))
    leaves = np.minimum(2015 - date, rng.exponential(1, n) / (dropout * np.where(old, 0.3, 1) + 1e-12))
    return data.assign(time=np.minimum(death, leaves), dead=(death < leaves) * 1)


def crude(data, t):
    return data.excess / (data.excess + data.other) * -np.expm1(-(data.excess + data.other) * t)


def said(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = work()
    return result, " ".join(str(warning.message) for warning in caught)


def test_weights_by_age_invent_no_trend():
    data = registry(20_000, 1, dropout=0.05)
    pseudo = rp.pseudo_observations(cohort_of(data, TABLE), times=[1, 5, 10], censoring="age")
    with pytest.warns(rp.StatisticalWarning, match=r"depends on 'decades'.*in spite of censoring=.*closing="):
        fit = rp.fit_gee(pseudo, "old + decades", link="cloglog", time_varying="old")
    assert abs(fit.params["decades"]) < 3 * fit.bse["decades"] < 0.1


def test_the_closing_date_and_the_date_in_the_model_give_the_cohorts_mean():
    data = registry(30_000, 2, trend=-0.5)
    pseudo = rp.pseudo_observations(cohort_of(data, TABLE, closing=2015), "net_survival", [1, 5, 10])
    fit, truth = rp.fit_gee(pseudo, "decades", link="loglog"), np.exp(-10 * data.excess).mean()
    mean = fit.standardize().iloc[-1]
    assert abs(mean.estimate - truth) < 3 * mean.se < 0.04 and abs(fit.params["decades"] + 0.5) < 3 * fit.bse["decades"]
    assert pseudo["net"][10].mean() < truth - 0.06 and "earlier patients" in repr(pseudo).replace("\n", " ")


@pytest.mark.parametrize("facts, options", [({"closing": 2015}, {}), ({}, {"by": "period"})])
def test_a_fit_or_mean_without_the_date_warns(facts, options):
    data = registry(1500, 3).assign(
        z=lambda d: d.decades * 7 + 1, era=lambda d: d.period // 5, year=np.arange(1500) % 7
    )
    pseudo, _ = said(lambda: rp.pseudo_observations(cohort_of(data, TABLE, **facts), times=[1, 10], **options))
    for formula, warns in {
        "old": True,
        "old + year": True,
        "z": False,
        "C(era)": False,
        "old * decades": False,
    }.items():
        fit, text = said(lambda formula=formula: rp.fit_gee(pseudo, formula))
        assert ("mixes time since diagnosis with any trend" in text) == warns
        assert ("this mean is theirs" in said(fit.standardize)[1]) == warns
        assert bool(text) == warns or not facts


def test_one_late_time_mixes_nothing_but_its_mean_is_of_the_early_patients():
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(registry(1500, 3), TABLE, closing=2015), times=10), "old")
    with pytest.warns(rp.StatisticalWarning, match="diagnosed up to 2005.0 and not 2015.0"):
        fit.standardize()


@pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning")
@pytest.mark.parametrize("facts", [{}, {"closing": 2015}])
def test_years_without_a_survivor_count(facts):
    means = []
    for seed in range(40):
        cohort = cohort_of(registry(400, seed, excess=0.68), TABLE, **facts)
        means.append(rp.pseudo_observations(cohort, "net_survival", 5, by="period")["net"][5].mean())
    assert abs(np.mean(means) - np.exp(-0.68 * 5)) < 3 * np.std(means) / np.sqrt(40) < 0.01


def test_an_ageing_case_mix_leaves_net_survival_alone():
    cohort = cohort_of(registry(60_000, 4, ageing=0.6), TABLE)
    ours, pavlic = (rp.pseudo_observations(cohort, "net_survival", 10, compat=c)["net"][10] for c in (None, "pavlic"))
    assert abs(ours.mean() - np.exp(-1)) < 3 * ours.sem() < 0.02 and pavlic.mean() > np.exp(-1) + 0.03


@pytest.mark.parametrize("measure", ["probability", "net_survival", "life_expectancy_lost"])
def test_closing_date_drop_out_and_sampling_together(measure):
    data = registry(40_000, 5, ageing=0.5, dropout=0.12)
    data["w"] = np.where((data.dead == 1) | (data.old == 1), 1, 3)
    data = data[np.random.default_rng(1).random(len(data)) < 1 / data.w]
    cohort, groups = cohort_of(data, TABLE, closing=2015, weights="w"), data.groupby("old").first()
    fit = rp.fit_gee(rp.pseudo_observations(cohort, measure, 5, censoring="old"), "old")
    lived = [-np.expm1(-5 * hazard) / hazard for hazard in (groups.other, groups.other + groups.excess)]
    truth = {"probability": crude(groups, 5), "net_survival": np.exp(-5 * groups.excess)}.get(
        measure, lived[0] - lived[1]
    )
    assert (abs(fit.params - [truth[0], truth[1] - truth[0]]) < 3 * fit.bse).all()


def rounded(data, how):
    """The registry's dates and times as its file might hold them."""
    dated = pd.Timestamp("2000-01-01") + pd.to_timedelta(np.floor((data.diagnosed - 2000) * 365.25), "D")
    days = np.where(data.dead, np.ceil(data.time * 365), (pd.Timestamp("2015-01-01") - dated).dt.days - 1)
    days = np.where(data.diagnosed + data.time < 2014.999, np.floor(data.time * 365), days)
    return {
        "decimal years": data,
        "days": data.assign(diagnosed=dated, time=days / 365.241),
        "whole months": data.assign(diagnosed=dated, time=np.floor(data.time * 12) / 12),
        "bare years": data.assign(diagnosed=data.period + 0.5, time=np.floor(data.time * 12) / 12),
        "strays": data.assign(time=data.time + (data.index % 40 == 0) * 0.7),
    }[how]


@pytest.mark.parametrize("how", ["decimal years", "days", "whole months", "bare years", "strays"])
def test_a_closing_date_that_was_not_passed_is_named(how):
    cohort = cohort_of(rounded(registry(1000, 6, dropout=0.03), how), TABLE, completed=())
    with pytest.warns(rp.StatisticalWarning, match='closing="(2014-12-31|2015-01-01)"') as caught:
        rp.fit_gee(rp.pseudo_observations(cohort, times=[1, 5]), "1")
    assert len(caught) == 1


def test_a_closing_date_that_is_too_late_is_named_and_a_rounded_one_is_not():
    data = registry(20_000, 7)
    with pytest.warns(rp.StatisticalWarning, match="on 2015-01-01.*before the date that was passed"):
        rp.fit_gee(rp.pseudo_observations(cohort_of(data, TABLE, closing=2016), times=[1, 5]), "decades")
    cohort = cohort_of(rounded(data, "whole months"), TABLE, closing="2014-12-31", completed=())
    rp.fit_gee(rp.pseudo_observations(cohort, times=[0.9, 2.3, 4.9]), "decades")
    cohort = cohort_of(data.assign(time=np.floor(data.time)), TABLE, date="period", closing=2015, completed=())
    with warnings.catch_warnings(record=True, action="always") as caught:
        rp.fit_gee(rp.pseudo_observations(cohort, times=[1, 5]), "decades")
    assert not any("seems to close" in str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("ignore:.*rest on so few deaths")
@pytest.mark.parametrize("n", [30, 300, 3000])
@pytest.mark.parametrize("dropout", [0.02, 0.3])
def test_drop_out_and_a_set_length_of_follow_up_look_like_no_closing_date(n, dropout):
    for seed, years in enumerate([(2000, 2000.01), (2000, 2001), (2000, 2003), (1985, 2000)]):
        data = rp.simulate_cohort(n, seed=seed, dropout=dropout, years=years)
        for times in (1, min(5, data.time.max())):
            rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=times), "agecr")


def test_a_registry_large_enough_for_every_step_to_use_threads(monkeypatch):
    data, results = registry(270_000, seed=1), []
    cohort = cohort_of(data, TABLE, closing=2015)
    for threads in (1, 3):
        monkeypatch.setattr("relpseudo.core.machine.thread_count", lambda threads=threads: threads)
        pseudo = rp.pseudo_observations(cohort, times=[1, 5])
        fit, excess = rp.fit_gee(pseudo, "decades", link="cloglog"), rp.fit_excess(cohort, "decades")
        net = rp.net_survival(cohort).survival(5)
        results.append((pseudo["disease"], fit.params, fit.bse, excess.params, excess.bse, net.estimate, net.se))
    assert all(np.array_equal(a, b, equal_nan=True) for a, b in zip(*results, strict=True))
    early = data.diagnosed <= 2010
    alone = rp.pseudo_observations(cohort_of(data[early], TABLE), times=5)["disease"][5]
    np.testing.assert_allclose(pseudo["disease"][5], alone.reindex(data.index), rtol=0, atol=1e-9)
