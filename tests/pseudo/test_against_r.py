"""R's answers: frozen ones on our own data, then the published tutorial and a real registry."""

import numpy as np
import pandas as pd
import pytest
from helpers import CAUSES, R_FILES, both_causes, close, cohort_in_days

import relpseudo as rp

TUTORIAL_TIMES = [0.4, 1, 2.3, 4.8, 9.4, 10]


def test_frozen_curves_and_pseudo_observations():
    cohort = cohort_in_days(pd.read_csv(R_FILES / "cohort.csv"), rp.us_ratetable())
    expected, curves = pd.read_csv(R_FILES / "pseudo.csv"), pd.read_csv(R_FILES / "curves.csv")
    close(cohort.to_frame()[["expected"]], pd.read_csv(R_FILES / "expected.csv"), 1e-13)
    probability = rp.pseudo_observations(cohort, "probability", [1, 3, 8], compat="relsurv")
    lost = rp.pseudo_observations(cohort, "years_lost", 8, compat="relsurv")
    close(np.hstack(both_causes(probability)), expected.iloc[:, :6], 1e-8)
    close(np.hstack(both_causes(lost)), expected.iloc[:, 6:], 1e-6)
    ours = rp.crude_mortality(cohort, variance="martingale", compat="relsurv").probability([1, 3, 8])
    close(ours.estimate, curves.estimate, 1e-8)
    close(ours.se / curves.se, 1, 1e-3)


@pytest.mark.parametrize("link", ["identity", "log", "cloglog", "logit"])
def test_frozen_geepack(link):
    values = pd.read_csv(R_FILES / "pseudo.csv").filter(like="other_").set_axis([1, 3, 8], axis=1)
    pseudo = rp.PseudoObservations({"other": values}, pd.read_csv(R_FILES / "cohort.csv"))
    expected = pd.read_csv(R_FILES / "gee.csv").query("link == @link")
    for cov_type, column in [("robust", "san.se"), ("jackknife", "ajs.se")]:
        fit = rp.fit_gee(pseudo, "agecr + sex", "other", link, cov_type=cov_type)
        close(fit.params, expected.estimate, 1e-8)
        close(fit.bse, expected[column], 1e-8)


@pytest.fixture(scope="module")
def tutorial(shared):
    table = rp.read_ratetable(shared / "tutorial" / "data_pseudo_tutorial2.RData")
    cohort = cohort_in_days(pd.read_csv(shared / "tutorial" / "cohort.csv"), table, event="vstat", dead=1)
    return {
        "probability": rp.pseudo_observations(cohort, "probability", TUTORIAL_TIMES, compat="relsurv"),
        "years_lost": rp.pseudo_observations(cohort, "years_lost", [10], compat="relsurv"),
    }


@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("measure, tolerance", [("probability", 1e-8), ("years_lost", 1e-6)])
def test_tutorial_pseudo_observations(shared, tutorial, measure, tolerance, cause):
    expected = pd.read_csv(shared / "tutorial" / "pseudo.csv").filter(like=f"{measure}_{cause}")
    close(tutorial[measure][cause], expected, tolerance)


def test_tutorial_fits(shared, tutorial):
    models = pd.read_csv(shared / "tutorial" / "gee.csv").groupby(["measure", "cause", "link"])
    assert len(models) == 12
    for (measure, cause, link), expected in models:
        for cov_type in ("robust", "jackknife"):
            fit = rp.fit_gee(tutorial[measure], "agecr + sex + yearcr", cause, link, cov_type=cov_type)
            close(fit.params, expected.estimate, 1e-6)
            close(fit.bse, expected[f"se_{cov_type}"], 1e-6)


def test_tutorial_table_1(tutorial):
    printed = {  # Estimate, lower, upper and non-parametric: six probabilities, then the years lost
        "disease": [
            [0.13, 0.26, 0.36, 0.44, 0.49, 0.50, 4.03],
            [0.11, 0.23, 0.33, 0.40, 0.46, 0.46, 3.74],
            [0.16, 0.28, 0.40, 0.47, 0.53, 0.54, 4.33],
            [0.13, 0.26, 0.36, 0.44, 0.49, 0.50, 4.03],
        ],
        "other": [
            [0.01, 0.02, 0.05, 0.09, 0.16, 0.17, 0.92],
            [0.01, 0.02, 0.05, 0.09, 0.15, 0.15, 0.86],
            [0.01, 0.03, 0.05, 0.10, 0.17, 0.18, 0.98],
            [0.01, 0.02, 0.05, 0.09, 0.16, 0.17, 0.92],
        ],
    }
    for cause in CAUSES:
        fits = [rp.fit_gee(pseudo, "agecr + sex + yearcr", cause, cov_type="jackknife") for pseudo in tutorial.values()]
        table = pd.concat(fit.compare() for fit in fits)[["estimate", "lower", "upper", "nonparametric"]]
        assert table.round(2).to_numpy().T.tolist() == printed[cause]


@pytest.fixture(scope="module")
def colrec(shared):
    data = pd.read_csv(shared / "colrec" / "cohort.csv").eval("age = age_days / 365.241")
    return cohort_in_days(data, rp.read_ratetable(shared / "life_tables" / "slopop.rds"))


def test_colrec_curves(shared, colrec):
    expected = pd.read_csv(shared / "colrec" / "crude.csv")
    curves = rp.crude_mortality(colrec, variance="martingale", compat="relsurv")
    ours = curves.probability([1, 2, 5, 10])
    close(ours.estimate, expected.probability, 1e-6)
    close(ours.se / expected.se, 1, 1e-3)
    close(curves.years_lost(10).estimate, expected.years_lost.dropna(), 1e-6)


@pytest.mark.parametrize(
    "measure, times, link", [("probability", [1, 2, 5, 10], "cloglog"), ("years_lost", 10, "identity")]
)
def test_colrec_four_steps(colrec, measure, times, link):
    pseudo = rp.pseudo_observations(colrec, measure, times, compat="relsurv")
    disease, other = (rp.fit_gee(pseudo, "age + C(sex) + C(stage)", cause, link) for cause in CAUSES)
    assert disease.converged and other.converged and disease.nobs == 5971
    assert 0 < disease.conf_int().lower["C(stage)[T.2]"] < disease.params["C(stage)[T.3]"]
    assert other.conf_int().lower["age"] > 0 > other.conf_int().upper["C(stage)[T.3]"]
    for fit in (disease, other):
        table = fit.compare()
        close(table.estimate, table.nonparametric, 0.01)
    by_stage = disease.predict(pd.DataFrame({"age": 70, "sex": 1, "stage": [1, 2, 3]})).query("time == 10")
    assert (by_stage.upper.to_numpy()[:-1] < by_stage.lower.to_numpy()[1:]).all()
