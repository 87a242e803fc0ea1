"""Replicates give one result for a seed, wherever they run."""

import warnings

import joblib
import numpy as np
import pytest
from helpers import LOOPBACK, cohort_of

import relpseudo as rp
from relpseudo.core.errors import warn
from relpseudo.core.replicates import run_replicates


# Without the preload, a worker imports the package inside its event loop, and on a busy machine can lose its scheduler.
def outcome(seed=5, count=40, **options):
    cohort = cohort_of(rp.simulate_cohort(60, seed=1))

    def work(rng):  # Local, so that workers need not import this file
        warn("Nobody should see this.", rp.StatisticalWarning)
        if rng.random() < 0.2:
            raise rp.FitError("Unlucky.")
        return (
            rp.pseudo_observations(cohort_of(cohort.data.iloc[rng.integers(60, size=60)]), times=2)["other"]
            .to_numpy()
            .std()
        )

    done = run_replicates(work, count, seed, "Testing", **options)
    return done.results, done.failures


@pytest.mark.parametrize("backend, n_jobs", [("loky", 2), ("threading", 3)])
def test_any_workers_give_the_same(backend, n_jobs):
    alone, filters = outcome(), list(warnings.filters)
    with joblib.parallel_config(backend=backend):
        assert outcome(n_jobs=n_jobs) == alone
    assert warnings.filters == filters


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same():
    distributed = pytest.importorskip("distributed")
    alone = outcome()
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as cluster:
        with distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
            assert cluster.scheduler.http_server.address == "127.0.0.1"
            assert outcome() == alone
            where = run_replicates(lambda rng: distributed.get_worker().address, 8, 1, "Testing").results
            assert set(where) <= set(client.nthreads()) and all("127.0.0.1" in address for address in where)


def test_seeds():
    results, failures = outcome()
    assert len(set(results)) == len(results) == 40 - len(failures) < 40
    assert not set(results) & set(outcome(seed=6)[0])
    assert outcome(seed=np.random.default_rng(5))[0] == results
    assert outcome(seed=None)[0] != outcome(seed=None)[0]
    shorter = outcome(count=10)[0]
    assert shorter == results[: len(shorter)]


def test_failures_are_counted_with_their_reason():
    script = iter([None, "Rare.", "Common.", None, "Common."])

    def work(rng):
        if reason := next(script):
            raise rp.FitError(reason)

    done = run_replicates(work, 5, 1, "Testing")
    assert done.results == (None, None) and done.failures == {1: "Rare.", 2: "Common.", 4: "Common."}
    assert done.report().startswith("3 of 5 replicates failed") and done.report().endswith("(2 of them): Common.")
    assert run_replicates(lambda rng: 1, 5, 1, "Testing").report() == ""


@pytest.mark.parametrize("error", [ValueError, rp.TooLargeError])
def test_a_fault_is_not_a_failed_replicate(error):
    def work(rng):
        raise error("Stop.")

    with pytest.raises(error, match="Stop"):
        run_replicates(work, 3, 1, "Testing")


@pytest.mark.parametrize("options", [{"count": 0}, {"count": 2.5}, {"seed": -1}, {"seed": "a"}, {"n_jobs": 0}])
def test_bad_options(options):
    with pytest.raises(rp.EstimateError, match="must be"):
        outcome(**options)
