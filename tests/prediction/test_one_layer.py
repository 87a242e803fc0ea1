"""What every fit offers alike: keywords, tests, named limits, doubts, pooling and figures."""

import numpy as np
import pandas as pd
import pytest
from helpers import CAUSES, close, cohort_of
from scipy.stats import f

import relpseudo as rp

LIMITS = ["estimate", "se", "lower", "upper"]
FORMULA = "agecr + C(ward)"


@pytest.fixture(scope="module")
def patients():
    return rp.simulate_cohort(900, seed=5).assign(ward=np.arange(900) % 3, n=1 + np.arange(900) % 4)


@pytest.fixture(scope="module")
def pseudo(patients):
    return rp.pseudo_observations(cohort_of(patients), times=[1, 3, 5])


def fits_of(patients, pseudo, formula=FORMULA):
    lexis = rp.Lexis(patients[["agecr", "ward"]], {"tfd": 0}, {"tfd": patients.time}, 0, patients.dead)
    return {
        "gee": rp.fit_gee(pseudo, formula, link="log"),
        "excess": rp.fit_excess(cohort_of(patients), formula, df=2),
        "cox": rp.fit_cox(lexis, formula, "tfd"),
        "rates": rp.fit_rates(lexis.split(tfd=np.arange(11)), formula),
    }


@pytest.fixture(scope="module")
def fits(patients, pseudo):
    fits = fits_of(patients, pseudo)
    return fits | {f"pooled {name}": rp.pool([fit, fit]) for name, fit in fits.items()}


def test_every_fit_has_nobs_a_test_and_named_limits(fits):
    for fit in fits.values():
        own = fit.params.index.str.startswith("C(ward)")
        beta, covariance = fit.params[own], fit.cov_params().loc[own, own]
        for terms in ("ward", "C(ward)", list(beta.index), np.eye(len(own))[own]):
            close(fit.wald_test(terms).statistic, beta @ np.linalg.solve(covariance, beta), 1e-8)
        table, limits = fit.summary(0.9).table, fit.conf_int(0.9)
        close(table[["estimate_lower", "estimate_upper"]], limits, 0)
        close(table.loc["agecr", ["ratio_lower", "ratio_upper"]], np.exp(limits.loc["agecr"]), 1e-14)
        assert fit.nobs == 900 and table.ratio["agecr"] == np.exp(fit.params["agecr"])
        assert "ratio_lower" not in str(fit)
        with pytest.raises(rp.FitError, match="not a term"):
            fit.wald_test("height")


def test_a_smooth_rate_has_the_test_of_its_summary(patients):
    lexis = rp.Lexis(patients[["sex", "agecr"]], {"tfd": 0}, {"tfd": patients.time}, 0, patients.dead)
    fit = rp.fit_rates(lexis.split(tfd=np.arange(11)), "s(agecr, k=5) + sex")
    close(np.log(fit.wald_test("s(agecr)").pvalue), np.log(fit.summary().table.p["s(agecr)"]), 1e-6)
    assert fit.wald_test(["agecr", "sex"]).df == fit.wald_test("agecr").df + 1


def test_a_pooled_test_by_hand(patients, pseudo):
    rng = np.random.default_rng(1)
    drawn = [
        patients.assign(ward=patients.ward.mask(patients.index < 300, rng.permutation(patients.ward))) for _ in range(4)
    ]
    fits = [rp.fit_gee(pseudo.with_data(each), FORMULA) for each in drawn]
    values, within = (
        np.array([fit.params[-2:] for fit in fits]),
        np.mean([fit.cov_params() for fit in fits], 0)[-2:, -2:],
    )
    r = 1.25 * np.trace(np.cov(values.T) @ np.linalg.inv(within)) / 2
    d1 = values.mean(0) @ np.linalg.solve(within, values.mean(0)) / (2 * (1 + r))
    test = rp.pool(fits).wald_test("ward")
    close(test.pvalue, f.sf(d1, 2, 4 + 2 * (1 + (1 - 2 / 6) / r) ** 2), 1e-12)
    assert f"F = {d1:.2f} on 2 and" in repr(test)


def test_a_gee_takes_some_of_its_times(patients, pseudo):
    fit = rp.fit_gee(pseudo, FORMULA, CAUSES, "cloglog", time_varying="agecr")
    for call in [
        lambda **times: fit.predict(patients[:2], **times),
        lambda **times: fit.standardize(by="ward", covariates="sampled", **times),
        lambda **times: fit.contrast("ward", 1, None, "count", **times),
    ]:
        pd.testing.assert_frame_equal(
            call(times=[5, 3]), call().query("time > 1").reset_index(drop=True), rtol=0, atol=1e-11
        )
    with pytest.raises(rp.FitError, match="nothing of 2 years: its times are 1, 3, 5"):
        fit.standardize(times=2)


@pytest.mark.parametrize("kind", ["gee", "excess"])
def test_weights_standards_and_sampling(fits, patients, kind):
    fit, rows = fits[kind], patients[:200]
    copies = rows.loc[rows.index.repeat(rows.n)]
    close(
        fit.standardize(times=3, data=rows, weights="n")[LIMITS], fit.standardize(times=3, data=copies)[LIMITS], 1e-13
    )
    for data in (rows, rows[["age", "agecr", "ward"]], None):
        each = fit.predict(patients if data is None else rows, times=3)
        ages = each.groupby(each.age >= 65).estimate
        fixed, sampled = (
            fit.standardize(times=3, data=data, standard={0: 1, 65: 3}, covariates=c) for c in ("fixed", "sampled")
        )
        close(fixed.estimate, ages.mean() @ [0.25, 0.75], 1e-13)
        if data is not None or kind == "excess":
            close(sampled.se**2 - fixed.se**2, ages.var(ddof=0) / ages.size() @ [0.25**2, 0.75**2], 1e-15)


def test_sampled_errors_of_a_robust_excess_fit_are_those_of_its_influence(patients):
    """Each cluster's influence, by refitting with its weights moved a little."""
    data = patients[:400].assign(ward=np.arange(400) % 4)

    def fit(ward=0, step=0.0):
        with pytest.warns(rp.StatisticalWarning, match="4 clusters"):
            cohort = cohort_of(data.assign(w=1 + step * (data.ward == ward)), weights="w")
            return rp.fit_excess(cohort, "agecr", "piecewise", knots=[0, 1, 10], cluster="ward")

    moves = [
        np.subtract(*(fit(k, step).standardize(5, "overall").estimate[0] for step in (1e-3, -1e-3))) for k in range(4)
    ]
    close(fit().standardize(5, "overall", covariates="sampled").se, np.linalg.norm(moves) / 2e-3 * np.sqrt(4 / 3), 1e-6)


def test_a_time_in_the_place_of_the_level(fits, patients):
    gee, rows = fits["gee"], patients[:1]
    for call in (
        lambda x: gee.predict(rows, x),
        lambda x: gee.standardize(None, None, x),
        lambda x: gee.contrast("ward", 1, 0, "ratio", x),
    ):
        with pytest.warns(rp.StatisticalWarning, match="times=0.5"):
            call(0.5)
        for time in (5, [1, 5]):
            with pytest.raises(rp.EstimateError, match="times=5"):
                call(time)
        call(0.8)
    gee.predict(rows, level=0.5)
    with pytest.raises(rp.FitError, match="times="):
        gee.standardize(5)


def test_net_is_short_for_net_survival(patients, fits):
    cohort = cohort_of(patients)
    short, long = (rp.pseudo_observations(cohort, name, 3) for name in ("net", "net_survival"))
    assert short["net_survival"].equals(long["net"]) and short.measure == "net_survival"
    assert rp.fit_gee(short, "agecr", "net_survival").params.equals(rp.fit_gee(long, "agecr", "net").params)
    assert rp.PseudoObservations({"net_survival": short["net"]}, patients, "net")["net"].equals(short["net"])
    curve = rp.net_survival(cohort)
    assert curve.median(measure="overall_survival").equals(curve.median(measure="overall"))
    assert curve.plot(measure="net_survival").get_ylabel() == curve.plot().get_ylabel()
    assert fits["excess"].standardize(3, "net").equals(fits["excess"].standardize(3))


def test_pool_refuses_other_measures_and_keeps_each_scale(fits, patients, pseudo):
    rows, excess = patients[:2], fits["excess"]
    years = rp.fit_gee(rp.pseudo_observations(cohort_of(patients), "years_lost", [1, 3, 5]), FORMULA, link="log")
    both = rp.fit_gee(pseudo, FORMULA, CAUSES, "cloglog")
    for call in (lambda fit: fit.standardize(), lambda fit: fit.predict(rows), lambda fit: fit.effects()):
        with pytest.raises(rp.FitError, match="different measures"):
            rp.pool([call(fits["gee"]), call(years)])
    crude, net = rp.crude_mortality(cohort_of(patients)), rp.net_survival(cohort_of(patients))
    for pair in ([crude.probability(5), crude.years_lost(5)], [net.survival(5), net.overall(5)]):
        with pytest.raises(rp.FitError, match="different measures"):
            rp.pool(pair)
    with pytest.raises(rp.FitError, match="through"):
        rp.pool([excess.contrast("agecr", 0, -1, 5, "overall", through=way) for way in ("disease", "both")])
    frames = [
        excess.hazard_ratio(rows, {"ward": 2}, 1),
        excess.predict(rows, [0, 5]),
        both.predict(rows),
        both.standardize(),
    ]
    frames += [fits["rates"].predict(rows), fits["cox"].survival(rows, 5), crude.probability(5), net.survival(5)]
    for frame in frames:
        close(rp.pool([frame, frame])[LIMITS], frame[LIMITS], 1e-12)
    ratios = [frames[0].assign(estimate=value, se=value) for value in (0.5, 2, 8)]
    close(rp.pool(ratios).estimate, 2, 1e-14)
    assert (rp.pool(ratios).lower > 0).all()


def test_a_forest_plot_leaves_out_a_basis(patients, pseudo):
    for fit in fits_of(patients, pseudo, "bs(agecr, df=3) + C(ward)").values():
        ax = rp.forest_plot(fit)
        assert [label.get_text() for label in ax.get_yticklabels()] == ["ward: 0 (reference)", "ward: 1", "ward: 2"]
        assert ax.texts[0].get_text() == "Also in the model: bs(agecr, df=3)"


def test_a_fit_that_did_not_converge_says_so_everywhere(patients, pseudo):
    healthy = patients.assign(dead=patients.dead * (patients.ward > 0))
    with pytest.warns(rp.RelpseudoWarning):
        gee = rp.fit_gee(pseudo, FORMULA, link="cloglog", max_iterations=1)
        excess = rp.fit_excess(cohort_of(healthy), FORMULA, df=2)
    calls = [gee.effects, gee.compare, lambda: excess.hazard_ratio(patients[:1], {"agecr": 0}, 1)]
    for fit in (gee, excess):
        calls += [lambda fit=fit: fit.standardize(times=3), lambda fit=fit: fit.contrast("ward", 2, 1, times=3)]
        calls += [lambda fit=fit: fit.predict(patients[:2], times=3)]
    for call in calls:
        with pytest.warns(rp.ConvergenceWarning, match="did not converge"):
            assert call().note.str.contains("did not converge").all()


def test_a_landmark_is_named(patients, tmp_path):
    cohort = cohort_of(patients).landmark(1)
    gee = rp.fit_gee(rp.pseudo_observations(cohort, times=[2, 5]), "agecr")
    for number, fit in enumerate([gee, rp.pool([gee, gee]), rp.fit_excess(cohort, "agecr", df=2)]):
        fit.summary().save(path := tmp_path / f"{number}.md")
        assert "landmark at 1 year" in path.read_text() and "landmark at 1 year" in str(fit)
        assert "after the landmark at 1 year" in rp.forest_plot(fit).get_title()
    assert "landmark" in rp.curve_plot(gee.standardize()).get_xlabel()


def test_a_probability_that_falls_is_noticed(patients):
    values = pd.DataFrame({1.0: 0.3 + patients.ward / 99, 2.0: 0.2 + patients.n / 99})
    fit = rp.fit_gee(rp.PseudoObservations({"disease": values}, patients), "sex")
    for call in (lambda: fit.predict(patients[:1]), fit.standardize):
        with pytest.warns(rp.StatisticalWarning, match="1 of 1 curves fall with time.* from 1 to 2 years"):
            call()


def test_states_from_a_fit_that_did_not_converge(patients):
    lexis = rp.Lexis(patients[["ward"]], {"tfd": 0}, {"tfd": patients.time}, 0, patients.dead * (patients.ward > 0))
    with pytest.warns(rp.ConvergenceWarning):
        fit = rp.fit_rates(lexis, "C(ward)")
    with pytest.warns(rp.ConvergenceWarning, match="these probabilities cannot be trusted"):
        rp.state_probabilities(fit, "tfd", newdata=pd.DataFrame({"ward": [1]}))
