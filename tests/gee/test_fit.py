import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import close, cohort_of

import relpseudo as rp

LINKS = {
    "identity": sm.families.links.Identity(),
    "log": sm.families.links.Log(),
    "cloglog": sm.families.links.CLogLog(),
    "logit": sm.families.links.Logit(),
}
TIMES = [1, 3, 8]


@pytest.fixture
def data(data):
    return data.assign(stage=np.resize(["I", "II", "III"], len(data)))


def pseudo_of(data):
    return rp.pseudo_observations(cohort_of(data), times=TIMES)


def outcomes(values, **covariates):
    return rp.PseudoObservations({"disease": pd.DataFrame({5: values})}, pd.DataFrame(covariates, range(len(values))))


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning", "ignore::relpseudo.DataWarning")
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("cause, gaps", [("disease", False), ("other", True)])
def test_equal_to_statsmodels(data, link, cause, gaps):
    values = pseudo_of(data)[cause]
    if gaps:
        values.iloc[::5, 2] = np.nan
    pseudo = rp.PseudoObservations({cause: values}, data)
    fit = rp.fit_gee(pseudo, "agecr * sex + stage", cause, link)
    long = pseudo.long().dropna()
    columns = [
        1 + 0 * long.sex,
        long.time == 3,
        long.time == 8,
        long.agecr,
        long.sex,
        long.stage == "II",
        long.stage == "III",
    ]
    design = np.column_stack([*columns, long.agecr * long.sex]).astype(float)
    start = np.append(LINKS[link](long.pseudo.mean()), np.zeros(7))
    family = sm.families.Gaussian(LINKS[link], check_link=False)
    theirs = sm.GEE(long.pseudo.to_numpy(), design, long.row, family=family).fit(200, 1e-11, start_params=start)
    assert list(fit.params.index[:4]) == ["Intercept", "time[3]", "time[8]", "agecr"]
    close(fit.params, theirs.params, 1e-8)
    close(fit.cov_params(), theirs.cov_params(), 1e-8)
    close(fit.pvalues, theirs.pvalues, 1e-8)


def test_outcomes_outside_the_domain_of_the_link():
    fit = rp.fit_gee(outcomes([-0.1, 0.3, 0.6, 1.1]), "1", link="cloglog")
    close(fit.standardize().estimate, 0.475, 1e-14)


def test_shuffled_rows_and_a_repeated_index(data):
    expected, shuffled = pseudo_of(data), data.sample(frac=1, random_state=0)
    pseudo = pseudo_of(shuffled.set_axis(["a", "b"] * 200))
    close(pseudo["disease"], expected["disease"].loc[shuffled.index], 0)
    ours, theirs = (rp.fit_gee(p, "bs(age, df=4) + C(sex) + stage", link="log") for p in (pseudo, expected))
    close(ours.params, theirs.params, 1e-10)
    close(ours.standardize(by="stage").estimate, theirs.standardize(by="stage").estimate, 1e-10)


@pytest.mark.parametrize(
    "formula", ["x", "bs(x, df=4)", "center(x) + C(sex)", "C(Q('a b'))", "`a b`:sex", "np.log(`a b`)"]
)
def test_a_missing_covariate_removes_the_patient_from_the_fit_only(data, formula):
    known = data.index >= 7
    data = data.assign(
        **{
            "x": data.agecr.where(known),
            "a b": data.sex.sample(frac=1, random_state=1).set_axis(data.index).where(known),
        }
    )
    pseudo = pseudo_of(data)
    with pytest.warns(rp.DataWarning, match="7 of 400 rows"):
        fit = rp.fit_gee(pseudo, formula)
    expected = rp.fit_gee(rp.PseudoObservations({"disease": pseudo["disease"][known]}, data[known]), formula)
    close(fit.params, expected.params, 1e-13)
    assert fit.nobs == 393 and "7 of 400 rows" in str(fit.summary())
    close(
        fit.compare().nonparametric, rp.crude_mortality(cohort_of(data[known])).probability(TIMES).estimate[:3], 1e-13
    )


@pytest.mark.parametrize("link", ["log", "cloglog", "logit"])
@pytest.mark.parametrize("low", [[-0.2, -0.1, 0.1], [0, 0, 0]])
def test_no_solution_is_never_silent(link, low):
    pseudo = outcomes([0.9, 0.4, 0.8, *low], rare=[0, 0, 0, 1, 1, 1])
    with pytest.warns(rp.ConvergenceWarning, match="Still moving: .*'rare'"):
        fit = rp.fit_gee(pseudo, "rare", link=link)
    assert not fit.converged
    assert "did not converge" in str(fit.summary()) and "did not converge" in fit._repr_html_()


def test_running_out_of_steps(data):
    with pytest.warns(rp.ConvergenceWarning, match="in 2 steps"):
        assert not rp.fit_gee(pseudo_of(data), "agecr", link="log", max_iterations=2).converged


def test_a_negative_mean_under_the_log_link_names_the_time(data):
    pseudo = rp.pseudo_observations(cohort_of(data.assign(time=data.time + 1)), times=[0.5, 5])
    with pytest.raises(rp.FitError, match="mean at time 0.5 is -0.0"):
        rp.fit_gee(pseudo, "agecr", link="log")


@pytest.mark.parametrize(
    "formula, options, message",
    [
        ("age + sex + agecr", {}, "'agecr' is collinear with 'age',"),
        ("sex + C(sex)", {}, r"'C\(sex\)\[T.2\]' is collinear with 'sex'"),
        ("I(0 * age + 0.1)", {}, "same for every patient"),
        ("cr(age, df=3)", {}, "constraints='center'"),
        ("agee", {}, "Did you mean 'age'"),
        ("np.log(agee)", {}, "agee"),
        ("np.log(agecr)", {}, r"'np.log\(agecr\)' is missing or infinite in \d+ of 400"),
        ("dead ~ age", {}, "right-hand side"),
        ("age - 1", {}, "intercept"),
        ("age +* sex", {}, "cannot be applied"),
        ("text", {}, "numbers as text"),
        ("diagnosed", {}, "'diagnosed' holds dates"),
        ("I(age == age.max())", {"cov_type": "jackknife"}, "coefficient to themselves"),
        ("age", {"link": "probit"}, "link='probit'"),
        ("age", {"cause": "cancer"}, "'disease', 'other'"),
        ("age", {"cov_type": "naive"}, "cov_type='naive'"),
        ("age", {"corstr": "any"}, "corstr='any'"),
    ],
)
def test_bad_models_are_refused(data, formula, options, message):
    with pytest.raises(rp.FitError, match=message):
        rp.fit_gee(pseudo_of(data.assign(text=data.age.astype(str))), formula, **options)


def test_a_level_with_one_patient_warns(data):
    data.loc[0, "stage"] = "IV"
    with pytest.warns(rp.StatisticalWarning, match="far too small"):
        rp.fit_gee(pseudo_of(data), "stage")


@pytest.mark.parametrize(
    "measure, link, words",
    [
        ("probability", "identity", "risk difference"),
        ("probability", "log", "relative risk"),
        ("probability", "cloglog", "subdistribution hazard ratio"),
        ("probability", "logit", "odds ratio"),
        ("years_lost", "identity", "difference in years"),
        ("years_lost", "log", "ratio of years"),
    ],
)
def test_summary_says_what_a_coefficient_means(data, measure, link, words):
    data["stage"] = data.stage.replace("II", "<script>")
    fit = rp.fit_gee(
        rp.pseudo_observations(cohort_of(data), measure, [5]), "sex + C(stage, contr.treatment('I'))", link=link
    )
    assert words in str(fit) and words in fit._repr_html_()
    assert "<script>" in str(fit) and "<script>" not in fit._repr_html_()


@pytest.mark.parametrize("link", LINKS)
def test_predictions_by_the_delta_method(data, link):
    fit, inverse = rp.fit_gee(pseudo_of(data), "agecr + sex", link=link), LINKS[link].inverse
    design = np.array([[[1, t == 3, t == 8, row.agecr, row.sex] for t in TIMES] for row in data.itertuples()])
    beta, covariance = fit.params.to_numpy(), fit.cov_params().to_numpy()
    for frame, reduce in [(fit.predict(data), np.ravel), (fit.standardize(), lambda mean: mean.mean(axis=0))]:
        estimate = reduce(inverse(design @ beta))
        gradient = [
            reduce(inverse(design @ (beta + h)) - inverse(design @ (beta - h))) / 2e-6 for h in np.eye(5) * 1e-6
        ]
        se = np.sqrt(np.einsum("ai,ab,bi->i", gradient, covariance, gradient))
        close(frame.estimate, estimate, 1e-12)
        close(frame.se, se, 1e-8)
        close(frame.upper, inverse(LINKS[link](estimate) + 1.959963985 * se * LINKS[link].deriv(estimate)), 1e-8)


@pytest.mark.parametrize("rare", [False, True])
def test_a_large_fit_that_starts_from_a_subsample(rare):
    """With one factor at one time, the fit is each level's mean. Every 17th patient may lack a level."""
    rng, rows = np.random.default_rng(1), np.arange(40_000)
    data = pd.DataFrame({"level": np.where(rare & (rows % 170 == 1), 3, rng.integers(3, size=len(rows)))})
    y = pd.DataFrame({5: rng.normal(0.2 + 0.15 * data.level, 0.5)})
    fit = rp.fit_gee(rp.PseudoObservations({"disease": y}, data), "C(level)", link="cloglog")
    groups, predicted = y[5].groupby(data.level), fit.standardize(by="level")
    close(predicted.estimate, groups.mean(), 1e-12)
    close(predicted.se, groups.std(ddof=0) / np.sqrt(groups.size()), 1e-12)


@pytest.mark.parametrize("options", [{}, {"cov_type": "jackknife"}, {"corstr": "ar1"}, {"link": "log"}])
def test_many_levels_give_what_dense_products_give(options, monkeypatch):
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"level": np.arange(1500) % 70, "age": rng.normal(60, 10, 1500)})
    pseudo = rp.PseudoObservations({"disease": pd.DataFrame(rng.normal(1, 0.3, (1500, 3)), columns=[1, 2, 3])}, data)
    sparse = rp.fit_gee(pseudo, "age + C(level)", **options)
    for module in ("regression.design", "gee.solver", "gee.covariance"):
        monkeypatch.setattr(f"relpseudo.{module}.WIDE", 1000)
    dense = rp.fit_gee(pseudo, "age + C(level)", **options)
    close(sparse.params, dense.params, 1e-10)
    close(sparse.cov_params(), dense.cov_params(), 1e-11)
