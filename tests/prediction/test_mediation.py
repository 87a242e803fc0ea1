"""Mediation against plain sums, with statsmodels for the mediator and finite differences for the errors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import close, cohort_of
from scipy.special import softmax

import relpseudo as rp
from relpseudo.simulation.deprivation import STAGES, deprivation_table, simulate_deprivation

LIMITS = ["estimate", "se", "lower", "upper"]


def cohort(data, **options):
    return cohort_of(data, deprivation_table(), date="year", closing=2015, **options)


@pytest.fixture(scope="module")
def patients():
    return simulate_deprivation(2500, 3).assign(w=lambda rows: 1 + rows.index % 2, ward=lambda rows: rows.index % 50)


@pytest.fixture(scope="module")
def fit(patients):
    return rp.fit_excess(cohort(patients), "age + dep + stage", df=2)


def effects_by_hand(values, gamma, age):
    """`values[x]` is patients × stages."""
    chances = [softmax(np.c_[0 * age, np.c_[np.ones(len(age)), age, 0 * age + z] @ gamma], axis=1) for z in (0, 1)]
    q11, q10, q00 = ((values[x] * chances[z]).sum(axis=1).mean() for x, z in [(1, 1), (1, 0), (0, 0)])
    return np.array([q11 - q00, q10 - q00, q11 - q10, (q11 - q10) / (q11 - q00)])


def test_effects_and_errors_by_hand(fit, patients):
    rows, model = patients[:150], fit._model
    stage = sm.MNLogit(patients.stage.cat.codes, sm.add_constant(patients[["age", "dep"]])).fit(disp=0, cov_type="HC0")
    gamma, age = stage.params.to_numpy(), rows.age.to_numpy()
    expected = fit.predict(rows, 4, "overall").estimate / fit.predict(rows, 4).estimate  # With their own table

    def values(step):
        moved = replace(fit, _model=replace(model, solution=model.solution._replace(beta=model.solution.beta + step)))
        return [
            np.transpose([moved.predict(rows.assign(dep=x, stage=m), 4).estimate * expected for m in STAGES])
            for x in (0, 1)
        ]

    found, base = fit.mediation("dep", 1, 0, "stage", times=4, adjust="age", measure="overall", data=rows), values(0)
    close(found.estimate, effects_by_hand(base, gamma, age), 1e-9)
    slopes = [
        effects_by_hand(values(step), gamma, age) - effects_by_hand(values(-step), gamma, age)
        for step in 1e-4 * np.linalg.cholesky(model.covariance).T
    ]
    for step in 1e-4 * np.linalg.cholesky(stage.cov_params()).T.reshape(-1, 2, 3):
        slopes.append(effects_by_hand(base, gamma + step.T, age) - effects_by_hand(base, gamma - step.T, age))
    close(found.se, np.linalg.norm(slopes, axis=0) / 2e-4, 1e-7)
    assert found.effect.tolist() == ["total", "direct", "indirect", "share"] and set(found.through) == {"disease"}
    total, direct, indirect, share = found.itertuples()
    for s in (share.lower, share.upper):  # At Fieller's limits, indirect - s × total is 1.96 errors from zero
        variance = indirect.se**2 - s * (total.se**2 + indirect.se**2 - direct.se**2) + s**2 * total.se**2
        close(abs(indirect.estimate - s * total.estimate) / np.sqrt(variance), 1.959964, 1e-6)


@pytest.mark.parametrize("options", [{}, {"cluster": "ward"}])
def test_a_saturated_total_is_the_difference_of_two_means(patients, options):
    """That needs both models' errors, their covariance, and the weights."""
    pseudo = rp.pseudo_observations(cohort(patients, weights="w"), "net", 2)
    total = rp.fit_gee(pseudo, "C(dep) * stage", link="log", **options).mediation("dep", 1, 0, "stage").iloc[0]
    plain = rp.fit_gee(pseudo, "dep", **options)
    close([total.estimate, total.se], [plain.params["dep"], plain.bse["dep"]], 1e-7)


def test_groups_counts_labels_and_the_figure(fit, patients):
    asked = {"times": [2, 5], "measure": "life_expectancy"}
    data = patients.assign(old=patients.age > 70)
    by_age, old = fit.mediation("dep", 1, 0, "stage", data=data, by="old", **asked), data[data.old]
    alone = fit.mediation("dep", 1, 0, "stage", data=old, scale="count", **asked)
    close(alone[LIMITS], by_age[8:][LIMITS].mul([len(old)] * 6 + [1] * 2, axis=0), 1e-7)
    named = patients.assign(area=patients.dep.map({0: "rich", 1: "poor"}), code=patients.stage.cat.codes * -1)
    relabelled = rp.fit_excess(cohort(named), "age + area + C(code)", df=2)
    close(
        relabelled.mediation("area", "poor", "rich", "code", data=named[data.old], **asked)[LIMITS],
        by_age[8:][LIMITS],
        1e-6,
    )
    ax = rp.forest_plot(alone)
    assert ax.get_yticklabels()[-1].get_text() == "share, 5 years" and ax.get_xlim()[0] < -100
    assert [line.get_label() for line in rp.curve_plot(alone).lines[:3]] == ["total", "direct", "indirect"]


def test_late_entries_are_kept_out_of_the_mediators_model(patients):
    window = rp.Cohort(
        patients, deprivation_table(), time="time", event="dead", age="age", date="year", period=(2010, 2015)
    )
    fit, new = rp.fit_excess(window, "dep + stage", df=2), patients[patients.year >= 2010]
    mix = pd.crosstab(new.stage, new.dep, normalize="columns")
    survival = fit.predict(pd.DataFrame({"dep": 1, "stage": STAGES}), 5).estimate.to_numpy()
    close(fit.mediation("dep", 1, 0, "stage", times=5, data=new).estimate[2], (mix[1] - mix[0]) @ survival, 1e-9)


def test_empty_levels_and_groups_without_overlap(patients):
    def mediate(data, **options):
        return rp.fit_excess(cohort(data), "age + dep + stage", df=2).mediation(
            "dep", 1, 0, "stage", times=5, **options
        )

    with pytest.raises(rp.FitError, match=r"empty level: none of the .* with dep = 0 has 'distant'"):
        mediate(patients.query("dep == 1 or stage != 'distant'"))
    with pytest.warns(rp.DataWarning) as caught:
        mediate(patients.assign(stage=patients.stage.cat.add_categories("in situ")))
    assert "No patient has the level 'in situ' of the mediator" in str(caught[-1].message)
    with pytest.warns(rp.StatisticalWarning, match="do not overlap: none of the .* with dep = 1 has age under 70"):
        mediate(patients.query("dep == 0 or age > 70"))
    with pytest.warns(rp.StatisticalWarning, match="shares have no limits"):
        assert mediate(patients.assign(dep=patients.index % 2)).upper[3] == np.inf


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (("dep", 1, 0, "age"), {}, "needs 2 to 20 levels"),
        (("dep", 1, 0, "ward"), {}, "must name a column of the model"),
        (("dep", 1, 0, "dep"), {}, "other than 'dep'"),
        (("dep", 1, None, "stage"), {}, "two values"),
        (("dep", 1, 0, "stage"), {"adjust": "age + stage"}, "names the mediator"),
        (("dep", 1, 0, "stage"), {"adjust": "height"}, "height"),
        (("dep", 1, 0, "stage"), {"scale": "ratio"}, "not known"),
    ],
)
def test_refusals(fit, arguments, options, words):
    with pytest.raises(rp.FitError, match=words):
        fit.mediation(*arguments, times=5, **options)
