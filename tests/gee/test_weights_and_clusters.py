"""Weighted and clustered fits, against statsmodels and against sums over one patient at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import close, cohort_of

import relpseudo as rp
from relpseudo.pseudo.observations import outcomes_of

TIMES = [2, 5, 8]
LINKS = {"identity": sm.families.links.Identity(), "log": sm.families.links.Log(), "logit": sm.families.links.Logit()}
pytestmark = pytest.mark.filterwarnings("ignore:.*are NaN and left out", "ignore:.*repeat an earlier row")


@pytest.fixture
def data(data):
    rng = np.random.default_rng(1)
    columns = {"w": rng.integers(1, 5, len(data)), "ward": [f"w{k}" for k in rng.integers(40, size=len(data))]}
    return data.assign(**columns).set_axis(np.arange(len(data)) // 2)


@pytest.fixture
def pseudo(data):
    return rp.pseudo_observations(cohort_of(data, weights="w"), times=TIMES)


def with_gaps(pseudo):
    values = pseudo["disease"]
    values.iloc[::9, 2] = np.nan
    pseudo._outcomes = replace(outcomes_of(pseudo), frames={"disease": values})
    return pseudo


def long_design(data):
    return np.array([[[1, *step, row.agecr, row.sex] for step in np.eye(3)[:, 1:]] for row in data.itertuples()])


def plain_parts(fit, y, data, link):
    """Each patient's weighted score and information, at the fit's coefficients."""
    design, link, beta = long_design(data), LINKS[link], fit.params.to_numpy()
    residuals, scores, informations = y - link.inverse(design @ beta), [], []
    sd = np.sqrt([np.average(r[r == r] ** 2, weights=data.w[r == r]) for r in residuals.T])
    working = fit.working_correlation().to_numpy() * (1 if "independence" in str(fit) else np.outer(sd, sd))
    for w, r, d in zip(data.w, residuals, design * link.inverse_deriv(design @ beta)[:, :, None], strict=True):
        weighed = w * np.linalg.solve(working[r == r][:, r == r], d[r == r]).T
        scores.append(weighed @ r[r == r])
        informations.append(weighed @ d[r == r])
    return np.array(scores), np.array(informations)


def by_ward(values, data):
    return np.array([values[data.ward == ward].sum(axis=0) for ward in data.ward.unique()])


@pytest.mark.filterwarnings("ignore:.*link function does not respect")
@pytest.mark.parametrize("link", LINKS)
def test_equal_to_statsmodels(data, pseudo, link):
    y, x = pseudo["disease"].to_numpy().ravel(), long_design(data)
    family = sm.families.Gaussian(LINKS[link], check_link=False)
    for cluster, groups, factor in [(None, np.arange(400), 1), ("ward", data.ward.to_numpy(), 40 / 39)]:
        fit = rp.fit_gee(pseudo, "agecr + sex", link=link, cluster=cluster)
        model = sm.GEE(y, x.reshape(-1, 5), groups.repeat(3), family=family, weights=data.w.to_numpy().repeat(3))
        theirs = model.fit(start_params=0.9 * fit.params.to_numpy(), ctol=1e-10)
        close(fit.params, theirs.params, 1e-8)
        close(fit.cov_params(), theirs.cov_params() * factor, 1e-8)
    assert "sampling weights" in str(fit) and "40 clusters of ward" in str(fit)


@pytest.mark.parametrize("corstr", ["independence", "exchangeable", "ar1", "unstructured"])
@pytest.mark.parametrize("link, gaps", [("identity", False), ("log", True)])
def test_every_kind_of_sandwich(data, pseudo, corstr, link, gaps):
    pseudo = with_gaps(pseudo) if gaps else pseudo
    fit = rp.fit_gee(pseudo, "agecr + sex", link=link, corstr=corstr)
    repeated = np.repeat(np.arange(400), data.w)
    copies = rp.PseudoObservations({"disease": pseudo["disease"].iloc[repeated]}, data.iloc[repeated])
    unweighted = rp.fit_gee(copies, "agecr + sex", link=link, corstr=corstr)
    close(fit.params, unweighted.params, 1e-8)
    close(fit.working_correlation(), unweighted.working_correlation(), 1e-8)

    u, h = plain_parts(fit, pseudo["disease"].to_numpy(), data, link)
    total, ward_u, ward_h = h.sum(axis=0), by_ward(u, data), by_ward(h, data)
    for cov_type, cluster, matrices, scores, factor in [
        ("robust", None, total, u, 1),
        ("jackknife", None, total - h, u, 394 / 400),
        ("robust", "ward", total, ward_u, 40 / 39),
        ("jackknife", "ward", total - ward_h, ward_u, 39 / 40),
    ]:
        influence = np.linalg.solve(matrices, scores[:, :, None])[:, :, 0]
        own = rp.fit_gee(pseudo, "agecr + sex", link=link, corstr=corstr, cov_type=cov_type, cluster=cluster)
        close(own.cov_params(), factor * influence.T @ influence, 1e-8)


def test_means_and_contrasts_are_weighted(data, pseudo):
    fit = rp.fit_gee(pseudo, "agecr + sex", link="log")

    def mean(rows, **changes):
        return np.average(np.exp(long_design(rows.assign(**changes)) @ fit.params.to_numpy()), 0, rows.w)

    close(fit.standardize().estimate, mean(data), 1e-14)
    close(fit.standardize(data.assign(sex=2)).estimate, mean(data, sex=2), 1e-14)
    close(fit.contrast("sex", 2, 1).estimate, mean(data, sex=2) - mean(data, sex=1), 1e-14)
    table = fit.compare(by="sex")
    close(table.estimate, np.ravel([mean(rows) for _, rows in data.groupby("sex")]), 1e-14)
    copies = rp.crude_mortality(cohort_of(data.iloc[np.repeat(np.arange(400), data.w)]), by="sex")
    close(table.nonparametric, copies.probability(TIMES).query("cause == 'disease'").estimate, 1e-8)
    with pytest.raises(rp.FitError, match="'w' holds the cohort's weights"):
        fit.standardize(data.assign(w=-1))


def test_the_sampled_error_of_a_saturated_mean_is_that_of_the_values(data, pseudo):
    y = pseudo["other"].to_numpy()
    shares = data.w.to_numpy()[:, None] * (y - np.average(y, 0, data.w)) / data.w.sum()
    options = {"cause": "other", "time_varying": ["agecr", "sex"]}
    for cluster, squares in [(None, shares**2), ("ward", by_ward(shares, data) ** 2 * 40 / 39)]:
        fit = rp.fit_gee(pseudo, "agecr + sex", cluster=cluster, **options)
        close(fit.standardize(covariates="sampled").se ** 2, squares.sum(axis=0), 1e-15)


def test_residual_checks_use_weights_and_clusters(data, pseudo):
    fit = rp.fit_gee(pseudo, "agecr")
    means = [np.average(rows, 0, data.w[data.sex == sex]) for sex, rows in fit.residuals().groupby(data.sex.to_numpy())]
    plain = fit.goodness_of_fit("sex", seed=1)
    close(plain.residuals().estimate, np.ravel(means), 1e-14)
    alone = rp.fit_gee(pseudo, "agecr", cluster="age")  # No two have the same
    close(alone.goodness_of_fit("sex", seed=1).residuals().se, plain.residuals().se * np.sqrt(400 / 399), 1e-12)


def test_copies_within_a_cluster_add_nothing(data):
    values = rp.pseudo_observations(cohort_of(data), times=TIMES)["disease"]
    data, twice = data.assign(id=np.arange(400)), np.arange(800) // 2
    once, doubled = (
        rp.fit_gee(rp.PseudoObservations({"disease": values.iloc[rows]}, data.iloc[rows]), "agecr + sex", cluster="id")
        for rows in (np.arange(400), twice)
    )
    close(doubled.wald_test("sex").statistic, once.wald_test("sex").statistic, 1e-9)
    close(*(fit.goodness_of_fit("sex", seed=1).statistic for fit in (once, doubled)), 1e-9)
    close(*(fit.standardize(fit._data, covariates="sampled").se for fit in (once, doubled)), 1e-12)


def test_the_bootstrap_draws_whole_clusters_with_their_weights(data, pseudo):
    fit = rp.fit_gee(pseudo, "agecr + sex", cov_type="bootstrap", cluster="ward", replicates=8, seed=1)
    refits = []
    for seed in fit._errors.seeds:
        wards = data.ward.unique()[np.random.default_rng(seed).integers(40, size=40)]
        drawn = pd.concat([data[data.ward == ward] for ward in wards])
        refits.append(rp.fit_gee(rp.pseudo_observations(cohort_of(drawn, weights="w"), times=TIMES), "agecr + sex"))
    close(fit.cov_params(), np.cov([each.params for each in refits], rowvar=False), 1e-12)
    spread = np.std([each.standardize().estimate for each in refits], axis=0, ddof=1)
    close(fit.standardize(covariates="sampled").se / spread, 1, 0.05)  # Equal to first order


def test_bad_clusters_are_spoken_of(data):
    data = data.assign(one=1, few=np.arange(400) % 6, gaps=data.ward.mask(data.age > 60))
    data["skewed"] = np.where(np.arange(400) < 200, "big", data.ward)
    pseudo = rp.pseudo_observations(cohort_of(data), times=5)
    for cluster, words in {"one": "one cluster", "gaps": "belong to no cluster", "wards": "Did you mean"}.items():
        with pytest.raises(rp.FitError, match=words):
            rp.fit_gee(pseudo, "sex", cluster=cluster)
    for cluster, words in {"few": "has 6 clusters", "skewed": "so unequal"}.items():
        with pytest.warns(rp.StatisticalWarning, match=words):
            assert words in str(rp.fit_gee(pseudo, "sex", cluster=cluster).summary().warnings)
    with pytest.raises(rp.FitError, match="lies within one cluster"):
        rp.fit_gee(pseudo, "I(skewed == 'big')", cluster="skewed", cov_type="jackknife")
