"""The simulation study against a plain loop, on any workers, and when cohorts fail."""

from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import LOOPBACK, close, cohort_of

import relpseudo as rp
import relpseudo.simulation.study

small_study = partial(rp.simulation_study, sizes=[200, 400], replicates=3, seed=1, times=[2, 5], reference_size=2000)


@pytest.fixture(scope="module")
def alone():
    return small_study()


@pytest.fixture
def drawn(monkeypatch):
    """The cohorts that a study simulates, the reference first."""
    cohorts = []

    def record(*arguments, **options):
        cohorts.append(rp.simulate_cohort(*arguments, **options))
        return cohorts[-1]

    monkeypatch.setattr(relpseudo.simulation.study, "simulate_cohort", record)
    return cohorts


def assert_same(one, other):
    for name in ("regression", "nonparametric", "failures"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def assert_measures(row, truth, estimates, errors, z):
    error = np.array(estimates) - truth
    expected = {
        "truth": truth,
        "bias": error.mean(),
        "empirical_se": error.std(ddof=1),
        "model_se": np.sqrt(np.mean(np.square(errors))),
        "rmse": np.sqrt(np.mean(error**2)),
        "coverage": np.mean(np.abs(error) <= z * np.array(errors)),
    }
    close([getattr(row, name) for name in expected], list(expected.values()), 1e-12)


def test_every_row_equals_a_plain_loop(drawn):
    study, z = small_study(sizes=300, replicates=4, level=0.5), 0.6744897501960817
    assert [len(data) for data in drawn] == [2000, 300, 300, 300, 300]
    lost = [((data.dead == 0) & (data.time < 10)).any() for data in drawn]
    assert lost == [False, True, True, True, True]
    cohorts = [cohort_of(data) for data in drawn]

    assert len(study.regression) == 4 * 2 * 3 and len(study.nonparametric) == 2 * 2 * 2 * 2
    for (measure, link, cause), rows in study.regression.groupby(["measure", "link", "cause"]):
        pseudo = [rp.pseudo_observations(c, measure, [2, 5] if measure == "probability" else 5) for c in cohorts]
        large, *fits = (rp.fit_gee(values, "agecr + sex + yearcr", cause, link) for values in pseudo)
        known = {"agecr": 0.2, "sex": 0.3, "yearcr": 0} if (link, cause) == ("cloglog", "disease") else large.params
        for row in rows.itertuples():
            close(row.least_false, large.params[row.term], 1e-12)
            estimates, errors = [fit.params[row.term] for fit in fits], [fit.bse[row.term] for fit in fits]
            assert_measures(row, known[row.term], estimates, errors, z)
    for (measure, variance), rows in study.nonparametric.groupby(["measure", "variance"]):
        curves = [getattr(rp.crude_mortality(cohort, variance=variance), measure)([2, 5]) for cohort in cohorts]
        for row in rows.itertuples():
            large, *points = (frame.set_index(["cause", "time"]).loc[row.cause, row.time] for frame in curves)
            assert_measures(row, large.estimate, [p.estimate for p in points], [p.se for p in points], z)


@pytest.mark.parametrize("backend, n_jobs", [("loky", 2), ("threading", 3)])
def test_any_workers_give_the_same(alone, backend, n_jobs):
    with joblib.parallel_config(backend=backend):
        assert_same(small_study(n_jobs=n_jobs), alone)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same(alone):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, **LOOPBACK) as cluster:
        with distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
            assert_same(small_study(), alone)
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) >= 2 and all(address.startswith("tcp://127.0.0.1:") for address in done)


def test_a_size_does_not_depend_on_the_others_but_on_the_seed(alone):
    rows = alone.regression.query("size == 400").reset_index(drop=True)
    pd.testing.assert_frame_equal(small_study(sizes=400).regression, rows, check_exact=True)
    assert (small_study(sizes=400, seed=2).regression.bias != rows.bias).all()


def test_failures_are_counted_with_their_reasons(drawn, monkeypatch):
    def curves(cohort, **options):
        if len(drawn) == 2:
            raise rp.EstimateError("No curve.")
        return rp.crude_mortality(cohort, **options)

    def fit(pseudo, formula, causes, link):
        stalls = len(drawn) in (3, 4) and link == "log" and "other" in causes
        return rp.fit_gee(pseudo, formula, causes, link, max_iterations=1 if stalls else 100)

    monkeypatch.setattr(relpseudo.simulation.study, "crude_mortality", curves)
    monkeypatch.setattr(relpseudo.simulation.study, "fit_gee", fit)
    with pytest.warns(rp.StatisticalWarning, match="3 analyses failed"):
        study = small_study(sizes=300, replicates=5)
    assert study.failures.to_numpy().tolist() == [
        [300, "every model and curve", "No curve.", 1],
        [300, "probability, log, other", "The fit did not converge.", 2],
    ]
    rows = study.regression
    assert rows.failed.tolist() == np.where((rows.link == "log") & (rows.cause == "other"), 3, 1).tolist()
    assert (rows.cohorts + rows.failed == 5).all() and rows.bias.notna().all()
    assert (study.nonparametric.failed == 1).all()
    assert "3 analyses failed" in repr(study) and "3 analyses failed" in study._repr_html_()


def test_cohorts_too_small_for_any_model(drawn):
    with pytest.warns(rp.StatisticalWarning, match="analyses failed"):
        study = small_study(sizes=2, replicates=8, times=[2, 10])
    short = sum(data.time.max() < 10 and not data.dead[data.time.idxmax()] for data in drawn[1:])  # Not died out
    assert 0 < short < 8 and (study.nonparametric.failed == short).all()
    assert (study.regression.failed == 8).all() and study.regression.coverage.isna().all()
    assert study.failures.cohorts.sum() == short + 8 * (8 - short) and not study.regression.in_band.any()


def test_figures_show_the_tables(alone):
    for variance, rows in {None: alone.regression, "martingale": alone.nonparametric}.items():
        rows = rows[rows.variance == variance] if variance else rows
        shown = {line.get_label(): line.get_xdata() for line in alone.plot(variance=variance).lines}
        close(shown["Other causes, 400 patients"], rows.query("cause == 'other' and size == 400").coverage, 0)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"sizes": []}, "sizes= takes whole"),
        ({"sizes": [300, 2.5]}, "sizes= takes whole"),
        ({"replicates": 1}, "replicates= takes whole"),
        ({"reference_size": 3}, "reference_size="),
        ({"level": 95}, "level=95"),
        ({"times": [5, 12]}, "12"),
        ({"seed": -1}, "seed=-1"),
        ({"ratetable": pd.DataFrame()}, "must be a RateTable"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(rp.RelpseudoError, match=message):
        small_study(**options)
