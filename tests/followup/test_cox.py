"""The one Cox solver, against R's coxph (tests/r/cox.R), statsmodels and plain loops."""

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close
from statsmodels.duration.hazard_regression import PHReg

import relpseudo as rp
from relpseudo.regression.cox import Events, maximise

ROWS, ANSWERS = pd.read_csv(R_FILES / "cox_rows.csv"), pd.read_csv(R_FILES / "cox.csv", index_col="ties")
each_rule = pytest.mark.parametrize("ties", ["efron", "breslow"])


def lexis_of(rows):
    return rp.Lexis(rows, {"t": "entry"}, {"t": "exit"}, 0, "dead")


@each_rule
@pytest.mark.parametrize("split", [False, True])
def test_strata_clusters_concordance_and_curves_equal_r(ties, split):
    lexis, theirs = lexis_of(ROWS).split(t=[1.5, 4]) if split else lexis_of(ROWS), ANSWERS.loc[ties]
    fit = rp.fit_cox(lexis, "x + group", "t", ties=ties, strata="site")
    close(np.c_[fit.params, fit.bse], theirs[["estimate", "se"]], 1e-9)
    close(fit.concordance, theirs["concordance"], 1e-12)
    curve = fit.survival(pd.DataFrame({"x": [1], "group": 1, "site": 2}), [2, 5])
    close(curve[["estimate", "se"]], theirs[["survival", "survival_se"]], 1e-9)
    robust = rp.fit_cox(lexis, "x + group", "t", ties=ties, strata="site", cluster="ward")
    close(robust.bse, theirs["robust"], 1e-9)
    assert "3 strata, robust errors from 40 clusters of ward" in str(robust.summary().heading)


@each_rule
def test_case_weights_equal_r(ties):
    entry, exit, dead, weights = (ROWS[name].to_numpy() for name in ("entry", "exit", "dead", "w"))
    events = Events.of(exit, dead == 1, entry, ties=ties, weights=weights)
    close(maximise(events, ROWS[["x", "group"]].to_numpy().T).beta, ANSWERS.loc[ties, "weighted"], 1e-9)


@each_rule
@pytest.mark.parametrize("seed", range(4))
def test_random_cohorts_equal_statsmodels_and_plain_pairs(ties, seed):
    rng, n = np.random.default_rng(seed), 80
    rows = pd.DataFrame({"x": rng.integers(4, size=n), "site": rng.choice(list("abcdefgh"), n)})
    rows = rows.assign(entry=rng.integers(20, size=n), dead=rng.integers(2, size=n))
    rows["exit"] = rows["entry"] + rng.integers(1, 12, n)  # Short stays, so that risk sets empty and fill again
    fit = rp.fit_cox(lexis_of(rows), "x", "t", ties=ties, strata="site")
    theirs = PHReg(rows.exit, rows[["x"]], rows.dead, rows.entry + 0.5, rows.site, ties=ties).fit()
    close([fit.params, fit.bse], [theirs.params, theirs.bse], 1e-8)
    pairs = [
        (1 + np.sign((one.x - other.x) * theirs.params[0])) / 2
        for one in rows[rows.dead == 1].itertuples()
        for other in rows[(rows.site == one.site) & (rows.entry < one.exit)].itertuples()
        if other.exit > one.exit or (other.exit == one.exit and not other.dead)
    ]
    close(fit.concordance, np.mean(pairs), 1e-12)


def test_copies_of_a_person_in_one_cluster_add_nothing():
    once = rp.fit_cox(lexis_of(ROWS), "x", "t", ties="breslow", cov_type="robust")
    twice = lexis_of(pd.concat([ROWS, ROWS]).reset_index(names="person"))
    close(rp.fit_cox(twice, "x", "t", ties="breslow", cluster="person").bse, once.bse, 1e-10)


def test_what_cannot_be_done_is_said():
    lexis = lexis_of(ROWS.assign(gappy=ROWS.ward.where(ROWS.ward > 1)))
    for options, message in [
        ({"strata": "group"}, "follow from the time scale or from strata="),
        ({"cluster": "ward", "cov_type": "model"}, "cov_type='model'"),
        ({"cluster": "gappy"}, "'gappy' is missing"),
        ({"cluster": "group"}, "need more than 2 clusters"),
    ]:
        with pytest.raises(rp.RelpseudoError, match=message):
            rp.fit_cox(lexis, "x + group", "t", **options)
    with pytest.warns(rp.StatisticalWarning, match="only 3 clusters"):
        rp.fit_cox(lexis, "x", "t", cluster="site")
    with pytest.raises(rp.FitError, match="no such stratum"):
        rp.fit_cox(lexis, "x", "t", strata="site").survival(pd.DataFrame({"x": [0], "site": 4}), 2)
