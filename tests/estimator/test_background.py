"""Curves under a common background."""

import numpy as np
import pytest
from helpers import close, cohort_of
from plain_weighted import awkward, plain_influence, random_tables

import relpseudo as rp

US = rp.us_ratetable()
WOMEN = US.select(sex="female", year=2000)


@pytest.fixture(scope="module")
def patients():
    data = rp.simulate_cohort(1500, seed=4)
    return data.assign(w=1 + data.index % 3)


@pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning")
@pytest.mark.parametrize("measure", ["probability", "years_lost"])
@pytest.mark.parametrize("case", ["plain", "late entry", "a gap", "dies out"])
def test_estimates_and_errors_are_the_plain_ones(measure, case):
    rng = np.random.default_rng(1)
    ((table, own), (background, theirs)), data = random_tables(rng), awkward(rng)
    data["entry"] = {
        "late entry": np.where(data.time > 1.5, [0.5, 0, 1] * 4 + [0.77, 0], 0),
        "a gap": np.where(data.time > 2.6, 2.9, 0),
    }.get(case, 0)
    data["dead"] |= (case == "dies out") & (data.time > 3)
    curves = rp.crude_mortality(cohort_of(data, table, weights="w", entry="entry"), background=background)
    for t, found in getattr(curves, measure)([0, 0.5, 2, 3.3, 4.5]).groupby("time"):
        estimate, slopes = plain_influence(data, own, theirs, t, measure, data.w.to_numpy())
        close(found.estimate, estimate, 1e-10)
        close(found.se, np.linalg.norm(slopes * data.w.to_numpy(), axis=1), 1e-8)


@pytest.mark.filterwarnings("ignore:An age group is thin")
@pytest.mark.parametrize(
    ("facts", "options"),
    [
        ({}, {"by": "sex"}),
        ({"weights": "w", "closing": 2008.5}, {"standard": "icss1"}),
        ({}, {"standard": "icss1", "weighting": "individual", "by": "sex"}),
        ({"period": (2003, 2008)}, {}),
    ],
)
def test_the_own_table_gives_the_usual_curves_and_zeros_give_pohar_perme(patients, facts, options):
    cohort = cohort_of(patients, **facts).landmark(0.25)
    usual, own = (rp.survival_measures(cohort, **options, background=b).estimates([1, 5]) for b in (None, US))
    close(own.estimate, usual.estimate, 1e-10)
    close(own.se, usual.se, 1e-10 if facts or "standard" in options else 1e-4)  # Or the gap to the exact jackknife
    none = rp.crude_mortality(cohort, **options, background=US.scale(1e-12)).probability([1, 5])
    close(1 - none.query("cause == 'disease'").estimate, usual.query("measure == 'net_survival'").estimate, 1e-10)


def test_everything_says_that_it_was_used(patients):
    cohort = cohort_of(patients.head(200))
    curves, measures = rp.crude_mortality(cohort, background=WOMEN), rp.survival_measures(cohort, background=WOMEN)
    close(curves.probability(5).estimate, measures.estimates(5).query("measure == 'probability'").estimate, 0)
    for frame in (curves.probability(5), curves.years_lost(5), measures.estimates(5)):
        assert "sex = female" in frame.attrs["background"]
    assert "sex = female" in repr(curves) and "Common background" in str(measures.summary(5))
    for ax in (curves.plot(until=0.1, stacked=True), measures.plot(until=0.1)):
        assert "common background" in ax.get_ylabel()
    assert "background" not in rp.crude_mortality(cohort).probability(5).attrs


@pytest.mark.filterwarnings("ignore:The disease's share")
def test_a_few_weights_that_dominate_are_a_doubt(patients):
    data = patients.head(100).copy()
    data.loc[0, ["age", "time", "dead"]] = 99, 10, 0
    with pytest.warns(rp.StatisticalWarning, match="Under the common background, at .* of the weight"):
        rp.crude_mortality(cohort_of(data), background=US.scale(0.05)).probability(10)
    rp.crude_mortality(cohort_of(data), background=US).probability(10)


def test_what_takes_no_background_is_refused_by_name(patients):
    cohort = cohort_of(patients)
    split = US.scale(patients.head(2)[[]].assign(smoker=[0, 1], factor=1.0))
    for whose, options, words in [
        (cohort, {"background": 1.2}, "must be a RateTable"),
        (cohort, {"background": split}, "background=.*smoker"),
        (cohort, {"background": WOMEN, "compat": "relsurv"}, "no background="),
        (cohort, {"background": WOMEN, "variance": "martingale"}, "no background="),
        (cohort_of(patients, cause="cause"), {"background": WOMEN}, "without cause="),
    ]:
        with pytest.raises(rp.EstimateError, match=words):
            rp.crude_mortality(whose, **options)
