"""Working correlations, time-varying effects, both causes, contrasts and tests, against plain per-patient sums."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import CAUSES, close, cohort_of
from scipy.stats import chi2

import relpseudo as rp

LINKS = {
    "identity": sm.families.links.Identity(),
    "log": sm.families.links.Log(),
    "cloglog": sm.families.links.CLogLog(),
    "logit": sm.families.links.Logit(),
}
TIMES = [1, 3, 5, 8]
CORRELATED = ["exchangeable", "ar1", "unstructured"]
pytestmark = pytest.mark.filterwarnings("ignore:.*are NaN and left out")


@pytest.fixture
def data(data):
    return data.assign(stage=np.resize(["I", "II", "III"], len(data)))


@pytest.fixture
def pseudo(data):
    return rp.pseudo_observations(cohort_of(data), times=TIMES)


def long_design(data, varying=False):
    """Patients × times × parameters for "agecr + sex", in which sex may vary with time."""
    steps = np.eye(len(TIMES))[:, 1:]
    return np.array(
        [
            [[1, *step, row.agecr, row.sex, *(row.sex * step if varying else [])] for step in steps]
            for row in data.itertuples()
        ]
    )


def plain_correlation(residuals, corstr):
    m = residuals.shape[1]
    sd = np.sqrt(np.nanmean(residuals**2, axis=0))
    e = residuals / sd
    if corstr == "independence":
        return np.eye(m), np.ones(m)
    if corstr == "unstructured":
        return np.array([[np.nanmean(e[:, j] * e[:, k]) for k in range(m)] for j in range(m)]), sd
    pairs = [(j, k) for j in range(m) for k in range(j) if corstr == "exchangeable" or j == k + 1]
    alpha = np.nanmean([e[:, j] * e[:, k] for j, k in pairs])
    power = [[abs(j - k) if corstr == "ar1" else j != k for k in range(m)] for j in range(m)]
    return alpha ** np.array(power, dtype=int), sd


def plain_gee(y, design, link, corstr):
    """Coefficients, each patient's robust and jackknife influences, and the correlation, one patient at a time."""
    link, (n, _, p) = LINKS[link], design.shape
    beta = np.append(link(np.nanmean(y)), np.zeros(p - 1))
    for structure in dict.fromkeys(["independence", corstr]):
        for _ in range(1000):
            residuals = y - link.inverse(design @ beta)
            correlation, sd = plain_correlation(residuals, structure)
            scores, informations, working = [], [], correlation * np.outer(sd, sd)
            for r, d in zip(residuals, design * link.inverse_deriv(design @ beta)[:, :, None], strict=True):
                seen = ~np.isnan(r)
                weighed = np.linalg.solve(working[seen][:, seen], d[seen]).T
                scores.append(weighed @ r[seen])
                informations.append(weighed @ d[seen])
            total = np.sum(informations, axis=0)
            step = np.linalg.solve(total, np.sum(scores, axis=0))
            beta = beta + step / max(1, 2 * np.abs(step).max())
            if np.abs(step).max() < 1e-11:
                break
        else:
            raise AssertionError("The plain solution did not converge")
    robust = np.linalg.solve(total, np.transpose(scores)).T
    jackknife = [
        np.linalg.solve(total - h, u) * np.sqrt((n - p - 1) / n) for h, u in zip(informations, scores, strict=True)
    ]
    return beta, robust, np.array(jackknife), correlation


@pytest.mark.parametrize("corstr", ["independence", *CORRELATED])
@pytest.mark.parametrize(
    "link, cause, gaps, varying",
    [
        ("identity", "disease", False, False),
        ("identity", "other", False, True),
        ("log", "disease", True, False),
        ("cloglog", "disease", True, True),
        ("logit", "other", False, False),
    ],
)
def test_equal_to_a_plain_solution(data, pseudo, corstr, link, cause, gaps, varying):
    values = pseudo[cause]
    if gaps:
        values.iloc[::25, 3] = values.iloc[::40, 1] = np.nan
    pseudo, time_varying = rp.PseudoObservations({cause: values}, data), ["sex"] * varying
    beta, robust, jackknife, correlation = plain_gee(values.to_numpy(), long_design(data, varying), link, corstr)
    for cov_type, influence in {"robust": robust, "jackknife": jackknife}.items():
        fit = rp.fit_gee(pseudo, "agecr + sex", cause, link, corstr, cov_type, time_varying)
        close(fit.params, beta, 1e-8)
        close(fit.cov_params(), influence.T @ influence, 1e-8)
    close(fit.working_correlation(), correlation, 1e-8)
    assert corstr in str(fit)


def test_the_jackknife_series_in_a_cohort_of_many_blocks():
    data = rp.simulate_cohort(9000, seed=2)
    pseudo = rp.pseudo_observations(cohort_of(data), times=TIMES)
    beta, _, jackknife, _ = plain_gee(pseudo["disease"].to_numpy(), long_design(data), "identity", "independence")
    fit = rp.fit_gee(pseudo, "agecr + sex", cov_type="jackknife")
    close(fit.params, beta, 1e-11)
    close(fit.cov_params() / (jackknife.T @ jackknife), 1, 1e-9)


@pytest.mark.parametrize("corstr", CORRELATED)
def test_one_time_has_nothing_to_correlate(data, corstr):
    pseudo = rp.pseudo_observations(cohort_of(data), "years_lost", 5)
    close(rp.fit_gee(pseudo, "agecr", corstr=corstr).bse, rp.fit_gee(pseudo, "agecr").bse, 0)


def test_a_singular_working_matrix_is_counted_and_reported(data, pseudo):
    values = pseudo["disease"]
    values[5] = values[3]
    twins = rp.PseudoObservations({"disease": values}, data)
    with pytest.warns(rp.StatisticalWarning, match="singular: 1 of its 4 eigenvalues.* times 3, 5 is 1.0000"):
        fit = rp.fit_gee(twins, "agecr", corstr="unstructured")
    close(fit.cov_params(), rp.fit_gee(twins, "agecr").cov_params(), 0)
    assert "singular" in fit.summary().warnings[0] and "independence" in fit.summary().heading[2]


@pytest.mark.parametrize("link", ["identity", "cloglog"])
@pytest.mark.filterwarnings("ignore:.*curves fall with time")
def test_when_every_term_varies_each_time_is_fitted_by_itself(data, pseudo, link):
    fit = rp.fit_gee(pseudo, "age + C(stage)", link=link, time_varying=("age", "stage"))
    assert list(fit.params.index[-3:]) == [f"C(stage)[T.III]:time[{t}]" for t in TIMES[1:]]
    for time in TIMES:
        alone = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=[time]), "age + C(stage)", link=link)
        ours = fit.effects(0.9).query("time == @time")
        close(ours[["estimate", "se", "upper"]], np.c_[alone.params, alone.bse, alone.conf_int(0.9).upper][1:], 1e-9)
        close(fit.predict(data).query("time == @time").se, alone.predict(data).se, 1e-9)


@pytest.mark.parametrize("corstr, cov_type", [("independence", "robust"), ("ar1", "jackknife")])
def test_both_causes_have_a_covariance(data, pseudo, corstr, cov_type):
    plain = [plain_gee(pseudo[cause].to_numpy(), long_design(data), "log", corstr) for cause in CAUSES]
    influence = np.hstack([each[1 if cov_type == "robust" else 2] for each in plain])
    fit = rp.fit_gee(pseudo, "agecr + sex", CAUSES, "log", corstr, cov_type)
    assert fit.params.index.names == ["cause", "term"]
    close(fit.params["other"], plain[1][0], 1e-8)
    close(fit.cov_params(), influence.T @ influence, 1e-8)
    z = (plain[0][0][5] - plain[1][0][5]) / np.linalg.norm(influence[:, 5] - influence[:, 11])
    close(fit.wald_test("sex", same_across="causes").statistic, z**2, 1e-6)
    turned = rp.fit_gee(pseudo, "agecr + sex", CAUSES[::-1], "log", corstr, cov_type)
    close(
        turned.compare().query("cause == 'other'").iloc[:, 1:],
        fit.compare().query("cause == 'other'").iloc[:, 1:],
        1e-12,
    )


@pytest.mark.filterwarnings("ignore:.*estimates lie outside")
def test_total_mortality_is_a_fit_of_the_summed_values(data, pseudo):
    both = rp.fit_gee(pseudo, "agecr + stage", CAUSES)
    summed = rp.fit_gee(rp.PseudoObservations({"disease": pseudo["disease"] + pseudo["other"]}, data), "agecr + stage")
    for ask in (
        lambda fit: fit.predict(data[:7]),
        lambda fit: fit.standardize(by="sex", covariates="sampled"),
        lambda fit: fit.contrast("stage", ["II", "III"], "I", "ratio"),
    ):
        close(ask(both).query("cause == 'total'").loc[:, "estimate":], ask(summed).loc[:, "estimate":], 1e-12)
    close(both.compare().query("cause == 'total'").nonparametric, summed.standardize().estimate, 1e-3)


@pytest.mark.parametrize("link", ["log", "cloglog"])
@pytest.mark.parametrize("what", ["predict", "standardize", "difference", "ratio"])
def test_delta_method_with_and_without_sampling(data, pseudo, link, what):
    fit = rp.fit_gee(pseudo, "agecr + sex", CAUSES, link, time_varying="sex")
    influence = np.hstack(
        [plain_gee(pseudo[c].to_numpy(), long_design(data, True), link, "independence")[1] for c in CAUSES]
    )
    designs = [long_design(frame, True) for frame in (data, data.assign(sex=2), data.assign(sex=1))]
    group = (data.stage == "II").to_numpy() * 1.0

    def quantity(beta, weights):
        causes = [[LINKS[link].inverse(design @ half) for half in np.split(beta, 2)] for design in designs]
        own, one, other = (weights @ np.hstack([a, b, a + b]) / weights.sum() for a, b in causes)
        return {"difference": one - other, "ratio": one / other}.get(what, own)

    def ours(**options):
        if what == "standardize":
            return fit.standardize(by="stage", **options).query("stage == 'II'")
        return fit.contrast("sex", 2, 1, what, by="stage", **options).query("stage == 'II'")

    beta, weights = fit.params.to_numpy(), np.eye(400)[5] if what == "predict" else group
    gradient = np.array([quantity(beta + h, weights) - quantity(beta - h, weights) for h in np.eye(18) * 1e-6]) / 2e-6
    frame = fit.predict(data.iloc[[5]]) if what == "predict" else ours()
    close(frame.estimate, quantity(beta, weights), 1e-12)
    close(frame.se, np.linalg.norm(influence @ gradient, axis=0), 1e-7)
    if what == "ratio":
        close(frame.upper, frame.estimate * np.exp(1.959963985 * frame.se / frame.estimate), 1e-8)
    if what != "predict":
        shares = np.array([quantity(beta, group + h) - quantity(beta, group - h) for h in np.diag(group) * 1e-3]) / 2e-3
        close(ours(covariates="sampled").se, np.linalg.norm(influence @ gradient + shares, axis=0), 1e-7)
        close(ours(covariates="sampled", data=data).se ** 2, frame.se**2 + np.square(shares).sum(axis=0), 1e-9)


def test_wald_tests(pseudo):
    fit = rp.fit_gee(pseudo, "bs(age, df=3) + C(stage) * sex", CAUSES, time_varying="C(stage)")
    stage = ["C(stage)[T.II]", "C(stage)[T.III]"]
    steps = [f"{name}:time[{t}]" for name in stage for t in TIMES[1:]]
    for terms, options, names in [
        ("stage", {}, stage + steps),
        ("C( stage )", {"same_across": "times"}, steps),
        ("bs(age,df=3)", {"cause": "other"}, [f"bs(age, df=3)[{k}]" for k in (1, 2, 3)]),
        (["sex:C(stage)", "sex"], {}, ["sex", *(f"{name}:sex" for name in stage)]),
        ("time", {}, [f"time[{t}]" for t in TIMES[1:]]),
        (steps[0], {}, steps[:1]),
    ]:
        labels = [(cause, name) for cause in CAUSES for name in names if options.get("cause", cause) == cause]
        beta = fit.params[labels]
        statistic = beta @ np.linalg.solve(fit.cov_params().loc[labels, labels], beta)
        matrix = np.eye(len(fit.params))[fit.params.index.get_indexer(labels)]
        for test in (fit.wald_test(terms, **options), fit.wald_test(matrix)):
            close(
                [test.statistic, test.df, test.pvalue], [statistic, len(labels), chi2.sf(statistic, len(labels))], 1e-7
            )


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda fit: fit.wald_test("stag"), "Its terms are 'agecr', 'sex', 'stage'"),
        (lambda fit: fit.wald_test([]), "names of terms"),
        (lambda fit: fit.wald_test("1"), "not a term"),
        (lambda fit: fit.wald_test("a ~ b | c"), "not a term"),
        (lambda fit: fit.wald_test([[1, 0]]), "each of 8 params"),
        (lambda fit: fit.wald_test(np.eye(8)[[1, 1]]), "singular"),
        (lambda fit: fit.wald_test(np.eye(8), same_across="times"), "go with the names"),
        (lambda fit: fit.wald_test("sex", same_across="times"), "time_varying="),
        (lambda fit: fit.wald_test("sex", same_across="causes"), "To compare the causes"),
        (lambda fit: fit.wald_test("sex", cause="other"), "cause='other'"),
        (lambda fit: fit.contrast("age", 70, 60), "does not use a column 'age'"),
        (lambda fit: fit.contrast("stage", "IV", "I"), "no level 'IV'"),
        (lambda fit: fit.contrast("sex", "female", "male"), "holds numbers"),
        (lambda fit: fit.contrast("sex", 2, [1, 2]), "one value to compare"),
        (lambda fit: fit.contrast("sex", np.nan, 1), "one value to compare"),
        (lambda fit: fit.contrast("sex", 2, 1, "odds"), "scale='odds'"),
        (lambda fit: fit.standardize("sex"), "use by="),
        (lambda fit: fit.standardize(covariates=True), "covariates=True"),
    ],
)
def test_bad_questions_are_refused(pseudo, call, message):
    with pytest.raises(rp.FitError, match=message):
        call(rp.fit_gee(pseudo, "agecr + sex + stage"))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"time_varying": "age"}, "time_varying= names 'age'"),
        ({"time_varying": True}, "time_varying= names True"),
        ({"cause": ["other", "other"]}, "twice"),
        ({"cause": []}, "'disease', 'other'"),
        ({"link": "loglog"}, "link='loglog'"),
    ],
)
def test_bad_options_are_refused(pseudo, options, message):
    with pytest.raises(rp.FitError, match=message):
        rp.fit_gee(pseudo, "agecr + sex", **options)


def test_a_group_without_values_at_a_time_cannot_vary(data, pseudo):
    values = pseudo["disease"]
    values.loc[data.stage == "III", 8] = np.nan
    with pytest.raises(rp.FitError, match=r"'stage\[T.III\]:time\[8\]'.* no values at one of the times"):
        rp.fit_gee(rp.PseudoObservations({"disease": values}, data), "stage", time_varying="stage")
