"""The bootstrap against resamples made and fitted one by one, and on every kind of worker."""

import joblib
import numpy as np
import pytest
from helpers import CAUSES, close, cohort_of

import relpseudo as rp

FORMULA = "agecr + sex"


def resamples(fit, data):
    """The frames of the patients whom the fit's resamples drew."""
    return [data.iloc[np.random.default_rng(seed).integers(len(data), size=len(data))] for seed in fit._errors.seeds]


@pytest.mark.filterwarnings("ignore::relpseudo.RelpseudoWarning")
@pytest.mark.parametrize(
    "making, fitting",
    [
        ({}, {"cause": CAUSES, "link": "log"}),
        ({"measure": "years_lost", "compat": "relsurv"}, {"time_varying": "sex"}),
        ({"by": "sex"}, {"corstr": "exchangeable"}),
        ({"censoring": "age"}, {"link": "cloglog"}),
        ({"measure": "net_survival"}, {"link": "loglog"}),
        ({"measure": "net_survival", "censoring": "age", "by": "sex"}, {}),
    ],
)
def test_every_resample_has_pseudo_observations_of_its_own(data, making, fitting):
    def fit_to(data, **options):
        pseudo = rp.pseudo_observations(cohort_of(data), times=[2, 6], **making)
        return rp.fit_gee(pseudo, FORMULA, **fitting, **options)

    data.loc[:20, "agecr"] = np.nan  # These stay in the resamples, and out of the fits
    fit = fit_to(data, cov_type="bootstrap", replicates=12, seed=1)
    refits = [fit_to(drawn) for drawn in resamples(fit, data)]
    assert len(refits) == 12 and "bootstrap errors from 12 resamples" in str(fit)
    close(fit.params, fit_to(data).params, 0)
    close(fit.cov_params(), np.cov([refit.params for refit in refits], rowvar=False), 1e-9)


@pytest.mark.filterwarnings("ignore:.*repeat an earlier row")
def test_sampled_covariates_follow_the_resamples(data):
    def fit_to(data, **options):
        return rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=5), FORMULA, "other", **options)

    fit = fit_to(data, cov_type="bootstrap", replicates=40, seed=1)
    means = [fit_to(drawn).standardize().estimate.item() for drawn in resamples(fit, data)]
    sampled, fixed = (fit.standardize(covariates=kind).se.item() for kind in ("sampled", "fixed"))
    close(sampled / np.std(means, ddof=1), 1, 0.02)  # The delta method leaves out a product of two errors
    assert abs(fixed / np.std(means, ddof=1) - 1) > 0.05


def covariance(seed=1, **options):
    pseudo = rp.pseudo_observations(cohort_of(rp.simulate_cohort(400, seed=3)), times=[1, 5])
    fit = rp.fit_gee(pseudo, "bs(age, df=3) + C(sex)", cov_type="bootstrap", replicates=40, seed=seed, **options)
    return fit.cov_params()


@pytest.mark.parametrize("backend, n_jobs", [("loky", 2), ("threading", 3)])
def test_any_workers_give_the_same(backend, n_jobs):
    alone = covariance()
    with joblib.parallel_config(backend=backend):
        assert covariance(n_jobs=n_jobs).equals(alone)
    assert not covariance(seed=2).equals(alone)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same():
    distributed = pytest.importorskip("distributed")
    alone, loopback = covariance(), {"host": "127.0.0.1", "dashboard_address": None, "preload": ["relpseudo"]}
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}  # Or its status pages take a fixed port
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        with distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
            assert cluster.scheduler.http_server.address == "127.0.0.1"
            assert covariance().equals(alone)
            assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


@pytest.mark.filterwarnings("ignore:.*has under 10 deaths")
def test_failed_resamples_are_counted(data):
    data["site"] = np.where(data.index < 2, "rare", "common")
    pseudo = rp.pseudo_observations(cohort_of(data), times=5)
    with pytest.warns(rp.StatisticalWarning, match="of 60 resamples failed.*site") as caught:
        fit = rp.fit_gee(pseudo, "site", cov_type="bootstrap", replicates=60, seed=1)
    kept = resamples(fit, data)
    assert all((drawn.site == "rare").any() for drawn in kept)
    assert str(caught[-1].message).startswith(f"{60 - len(kept)} of 60") and str(caught[-1].message) in fit._warnings


def test_what_cannot_be_resampled_is_refused(data):
    pseudo = rp.pseudo_observations(cohort_of(data), times=5)
    with pytest.raises(rp.FitError, match="not made from a Cohort"):
        rp.fit_gee(rp.PseudoObservations({"disease": pseudo["disease"]}, data), "sex", cov_type="bootstrap")
    with pytest.raises(rp.FitError, match="at least two resamples"):
        rp.fit_gee(pseudo, "sex", cov_type="bootstrap", replicates=1)
