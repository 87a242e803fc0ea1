"""Rubin's rules, against their formulas written out."""

import numpy as np
import pytest
from helpers import CAUSES, close, cohort_of
from scipy import stats

import relpseudo as rp


@pytest.fixture
def imputed(data):
    pseudo, rng = rp.pseudo_observations(cohort_of(data), times=[2, 5]), np.random.default_rng(1)
    values = {cause: pseudo[cause] for cause in CAUSES}
    drawn = [data.assign(sex=data.sex.mask(data.index < 100, rng.integers(1, 3, len(data)))) for _ in range(4)]
    return [rp.PseudoObservations(values, each) for each in drawn]


def by_hand(estimates, errors, level):
    within, between = np.mean(np.square(errors), axis=0), np.var(estimates, axis=0, ddof=1) * (1 + 1 / 4)
    mean, se, df = np.mean(estimates, axis=0), np.sqrt(within + between), 3 * (1 + within / between) ** 2
    return mean, se, *stats.t.interval(level, df, mean, se), df


@pytest.mark.parametrize("cause", ["disease", CAUSES])
def test_fits(imputed, cause):
    fits = [rp.fit_gee(pseudo, "agecr + C(sex)", cause, "log") for pseudo in imputed]
    mean, se, lower, upper, df = by_hand([fit.params for fit in fits], [fit.bse for fit in fits], 0.9)
    pooled = rp.pool(iter(fits))
    close([pooled.params, pooled.bse, *pooled.conf_int(0.9).T.to_numpy()], [mean, se, lower, upper], 1e-9)
    close(pooled.df / df, 1, 1e-9)
    close(pooled.pvalues, 2 * stats.t.sf(abs(mean / se), df), 1e-9)
    assert "relative risk" in str(pooled) and pooled.summary().references == {"C(sex)": 1} and pooled.converged


def test_frames(imputed):
    fits = [rp.fit_gee(pseudo, "agecr + C(sex)", CAUSES, "log") for pseudo in imputed]
    frames, numbers = [fit.standardize(by="sex") for fit in fits], ["estimate", "se", "lower", "upper"]
    pooled = rp.pool(frames, level=0.9)
    log, error, lower, upper = by_hand([np.log(f.estimate) for f in frames], [f.se / f.estimate for f in frames], 0.9)[
        :4
    ]
    close(pooled[numbers].T, [np.exp(log), np.exp(log) * error, np.exp(lower), np.exp(upper)], 1e-9)
    assert pooled.drop(columns=numbers).equals(frames[0].drop(columns=numbers))

    ratios = rp.pool([fit.contrast("sex", 2, 1, "ratio") for fit in fits]).iloc[0]
    close(ratios[["lower", "upper"]], np.exp(rp.pool(fits).conf_int().loc["disease", "C(sex)[T.2]"]), 1e-9)


def test_a_pooled_summary_names_the_background():
    data, table = rp.simulate_cohort(300, seed=1), rp.us_ratetable()
    cohort = rp.Cohort(data, table, time="time", event="dead", age="age", date="diagnosed")
    fit = rp.fit_gee(rp.pseudo_observations(cohort, times=2, background=table.select(sex="female")), "sex")
    assert "Common background for other causes" in str(rp.pool([fit, fit]))


def test_equal_fits_pool_to_themselves(imputed):
    fit = rp.fit_gee(imputed[0], "sex")
    pooled = rp.pool([fit] * 3)
    close(pooled.conf_int(), fit.conf_int(), 1e-14)
    close(pooled.pvalues, fit.pvalues, 1e-14)
    assert np.isinf(pooled.df).all() and "all the same" in str(pooled)


def test_what_does_not_match_is_refused(imputed):
    fit, other = rp.fit_gee(imputed[0], "sex"), rp.fit_gee(imputed[1], "sex", "other")
    for results, words in [
        (fit, "at least two"),
        ([fit], "at least two"),
        ([fit, other], "outcome"),
        ([fit, rp.fit_gee(imputed[1], "agecr")], "'agecr'"),
        ([fit, fit.standardize()], "either fits or"),
        ([fit.standardize(), fit.standardize()[::-1]], "same groups and times"),
        ([fit.conf_int()] * 2, "has the columns"),
    ]:
        with pytest.raises(rp.FitError, match=words):
            rp.pool(results)
    with pytest.raises(rp.FitError, match="pass level= to"):
        rp.pool([fit, fit], level=0.9)
