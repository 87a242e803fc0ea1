"""The goodness-of-fit test against its definition, followed one patient at a time."""

import numpy as np
import pandas as pd
import pytest
from helpers import CAUSES, close, cohort_of
from scipy.stats import chi2
from test_toolkit import LINKS, TIMES, long_design, plain_gee

import relpseudo as rp

pytestmark = pytest.mark.filterwarnings("ignore:.*are NaN and left out")


@pytest.fixture
def data(data):
    return data.assign(stage=np.resize(["I", "II", "III"], len(data)), years=data.age.round())


@pytest.fixture
def pseudo(data):
    return rp.pseudo_observations(cohort_of(data), times=TIMES)


def plain_terms(y, design, link, corstr, member):
    """Each patient's term in the residuals' sum over each set of `member`, with and without the refit."""
    beta, influence, *_ = plain_gee(y, design, link, corstr)
    seen, predictor = ~np.isnan(y), design @ beta
    residuals = np.where(seen, y - LINKS[link].inverse(predictor), 0)
    derivatives = design * (LINKS[link].inverse_deriv(predictor) * seen)[:, :, None]
    own = np.einsum("ki,ij->ikj", member, residuals)
    return own, own - np.einsum("ki,ija,la->lkj", member, derivatives, influence, optimize=True)


@pytest.mark.parametrize(
    "link, corstr, gaps, varying",
    [("identity", "independence", False, True), ("cloglog", "independence", True, False), ("log", "ar1", True, False)],
)
def test_equal_to_a_multiplier_for_each_patient(data, pseudo, link, corstr, gaps, varying):
    values = pseudo["disease"]
    if gaps:
        values.iloc[::25, 3] = values.iloc[::40, 1] = np.nan
    pseudo = rp.PseudoObservations({"disease": values}, data)
    fit = rp.fit_gee(pseudo, "agecr + sex", link=link, corstr=corstr, time_varying=["sex"] * varying)
    model = values.to_numpy(), long_design(data, varying), link, corstr
    own, terms = plain_terms(*model, 1.0 * (data.years.to_numpy() <= data.years.to_numpy()[:, None]))
    expected = np.square(terms).sum(axis=(0, 1))
    statistic = np.mean(np.square(own.sum(axis=0)).sum(axis=0) / expected)
    draws = np.tensordot(np.random.default_rng(1).standard_normal((10_000, len(data))), terms, 1)
    pvalue = np.mean(np.mean(np.square(draws).sum(axis=1) / expected, axis=1) >= statistic)

    test = fit.goodness_of_fit("years", seed=2, replicates=10_000)
    close(test.statistic, statistic, 1e-7)
    close(test.pvalue, pvalue, 4 * np.sqrt(2 * pvalue * (1 - pvalue) / 10_000))  # Four Monte Carlo errors

    member = pd.get_dummies(data.stage).to_numpy(float).T
    (own, terms), counts = plain_terms(*model, member), member @ values.notna().to_numpy()
    means = fit.goodness_of_fit("stage", seed=1).residuals(level=0.9)
    assert means.along.tolist() == np.repeat(["I", "II", "III"], 4).tolist()
    close(means.patients, counts.ravel(), 0)
    close(means.estimate, (own.sum(axis=0) / counts).ravel(), 1e-8)
    close(means.upper - means.estimate, 1.644853627 * (np.linalg.norm(terms, axis=0) / counts).ravel(), 1e-8)
    close(fit.residuals().groupby(data.stage).mean().to_numpy().ravel(), means.estimate, 1e-12)
    assert fit.residuals().isna().equals(values.isna())


def test_two_groups_at_one_time_give_a_chi_squared_test(data):
    pseudo = rp.pseudo_observations(cohort_of(data), times=5)
    y, men = pseudo["disease"][5], data.sex == 1
    terms = (men - men.mean()) * (y - y.mean())
    test = rp.fit_gee(pseudo, "1").goodness_of_fit("sex", seed=1, replicates=100_000)
    close(test.statistic, terms.sum() ** 2 / np.square(terms).sum(), 1e-9)
    close(test.pvalue, chi2.sf(test.statistic, 1), 4 * 0.5 / np.sqrt(100_000))


@pytest.mark.slow
def test_size_and_power():
    rng, pvalues = np.random.default_rng(1), []
    for _ in range(150):
        data = pd.DataFrame({"x": rng.uniform(-1, 1, 300)})
        chance = np.outer(np.exp(data.x), [0.15, 0.3])
        y = pd.DataFrame(1.0 * (rng.random((300, 1)) < chance), columns=[1, 2])
        pseudo = rp.PseudoObservations({"disease": y}, data)
        fits = [rp.fit_gee(pseudo, "x", link=link) for link in ("log", "identity")]
        pvalues.append([fit.goodness_of_fit(seed=rng, replicates=99).pvalue for fit in fits])
    right, wrong = np.transpose(pvalues)
    close(right.mean(), 0.505, 3 * np.sqrt(1 / 12 / 150))  # Uniform, within three Monte Carlo errors
    assert np.mean(right <= 0.05) < 0.105 and np.mean(wrong <= 0.05) > 0.7


def test_the_linear_predictor_orders_as_the_predictions_do(data):
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=5), "agecr + sex", link="log")
    data = data.assign(risk=np.log(fit.predict(data).estimate))
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=5), "agecr + sex", link="log")
    by_default, by_column = fit.goodness_of_fit(seed=1), fit.goodness_of_fit("risk", seed=1)
    assert by_default.pvalue == by_column.pvalue
    close(by_default.residuals(), by_column.residuals(), 1e-12)


def test_a_seed_fixes_the_answer_whatever_the_order_and_units(data, pseudo):
    def answer(data, along, seed=1, formula="agecr + sex"):
        fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=TIMES), formula, link="cloglog")
        return fit.goodness_of_fit(along, seed).pvalue

    assert answer(data, "age") == answer(data.sample(frac=1, random_state=1).set_axis([7] * 400), "agecr")
    assert answer(data, "age") == answer(data, "age", formula="age + C(sex)") != answer(data, "age", seed=2)
    assert answer(data, "diagnosed") == answer(data, "year")


def test_each_cause_of_a_joint_fit_is_tested_as_if_alone(pseudo):
    both = rp.fit_gee(pseudo, "agecr + sex", CAUSES, "log")
    for cause in CAUSES:
        alone = rp.fit_gee(pseudo, "agecr + sex", cause, "log")
        assert repr(both.goodness_of_fit(seed=1, cause=cause)) == repr(alone.goodness_of_fit(seed=1))
        close(both.residuals(cause), alone.residuals(), 1e-12)
    for ask in (both.goodness_of_fit, both.residuals):
        with pytest.raises(rp.FitError, match='Pass cause="disease" or'):
            ask()


def test_patients_who_left_the_fit_are_not_in_the_test(data, pseudo):
    values, data = pseudo["disease"], data.assign(size=data.age.where(data.index >= 30))
    with pytest.warns(rp.DataWarning, match="30 of 400"):
        fit = rp.fit_gee(rp.PseudoObservations({"disease": values}, data), "size")
    rest = rp.fit_gee(rp.PseudoObservations({"disease": values[30:]}, data[30:]), "size")
    close(fit.goodness_of_fit("size").statistic, rest.goodness_of_fit("size").statistic, 1e-10)
    assert fit.residuals().index.equals(data.index[30:])


def test_a_time_without_variation_is_passed_over(data, pseudo):
    values = pseudo["disease"]
    fits = [
        rp.fit_gee(rp.PseudoObservations({"disease": frame}, data), "agecr", time_varying="agecr")
        for frame in (values, values.reindex(columns=[0.01, *TIMES], fill_value=0.0))
    ]
    close(fits[0].goodness_of_fit("age").statistic, fits[1].goodness_of_fit("age").statistic, 1e-9)


def test_plots_show_the_residuals(data, pseudo):
    fit = rp.fit_gee(pseudo, "sex")
    test = fit.goodness_of_fit("years", seed=1)
    line = test.plot(time=3).lines[-1]
    sums = fit.residuals()[3].groupby(data.years).sum().cumsum()
    close(line.get_xydata(), sums.reset_index(), 1e-10)
    assert line.get_label() == "At 3 years" and len(line.axes.lines) == 52
    ax = test.plot_residuals(time=8, level=0.99)
    means = test.residuals(0.99).query("time == 8")
    close(ax.lines[-1].get_xydata(), means[["along", "estimate"]], 0)
    close([bar[1, 1] for bar in ax.collections[0].get_segments()], means.upper, 0)
    assert means.patients.sum() == 400 and test.plot(ax) is ax
    labels = fit.goodness_of_fit("stage").plot_residuals().get_xticklabels()
    assert [label.get_text() for label in labels] == ["I", "II", "III"]
    coded = rp.fit_gee(rp.pseudo_observations(cohort_of(data.assign(code=data.sex**7)), times=TIMES), "C(code)")
    assert [label.get_text() for label in coded.goodness_of_fit("code").plot().get_xticklabels()] == ["1", "128"]
    with pytest.raises(rp.FitError, match="time=2 is not one of the fit's times, which are 1, 3, 5, 8"):
        test.plot(time=2)


@pytest.mark.parametrize(
    "formula, options, message",
    [
        ("agecr", {"along": "agec"}, "Did you mean 'agecr'"),
        ("agecr", {"along": ["age", "sex"]}, "name of a column"),
        ("agecr", {"along": "gappy"}, "'gappy' is missing in 1 of 400 rows"),
        ("agecr", {"along": "endless"}, "'endless' is infinite in 1 of 400 rows"),
        ("agecr", {"along": "text"}, "pd.to_numeric"),
        ("agecr", {"replicates": 10}, "at least 19"),
        ("agecr", {"replicates": 100.0}, "whole number"),
        ("agecr", {"cause": "other"}, "cause='other'"),
        ("agecr", {"seed": -1}, "seed=-1"),
        ("1", {}, "the linear predictor is the same for every patient"),
        ("stage", {}, "match the mean at every value of the linear predictor"),
        ("agecr + sex", {"along": "sex"}, "match the mean at every value of 'sex'"),
    ],
)
def test_bad_questions_are_refused(data, formula, options, message):
    first = data.index == 0
    data = data.assign(gappy=data.age.mask(first), endless=data.age.mask(first, np.inf), text=data.age.astype(str))
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=5), formula)
    with pytest.raises(rp.RelpseudoError, match=message):
        fit.goodness_of_fit(**options)


def test_an_unfinished_fit_is_refused(pseudo):
    with pytest.warns(rp.ConvergenceWarning):
        fit = rp.fit_gee(pseudo, "agecr", link="log", max_iterations=1)
    with pytest.raises(rp.FitError, match="did not converge"):
        fit.goodness_of_fit()
