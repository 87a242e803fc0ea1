"""Censoring weights against plain sums and R, and the warnings about censoring."""

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, YEAR, both_causes, close, cohort_of, long_table
from plain_values import censor, censoring_model, dropping_out, frames, weighted_values

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of
from relpseudo.pseudo.censoring_checks import censoring_caveats, censoring_scores
from relpseudo.pseudo.censoring_weights import Weights
from relpseudo.pseudo.observations import outcomes_of, resample
from relpseudo.pseudo.weighted_values import write_seen


@pytest.fixture(scope="module")
def table():
    cells = long_table(np.random.default_rng(1), ages=range(25, 100))
    return rp.RateTable.from_frame(cells, age="age", year="year", by=["sex"], value="rate", kind="rate")


STATED = {"dead": 1, "alive": 0, "completed": ()}


@pytest.mark.parametrize("per_year", [None, YEAR, 2])
def test_equal_to_plain_sums(table, per_year):
    data, times = dropping_out(90, seed=2, strength=0.3), [0, 1, 2.5, 6]
    if per_year:  # Ties of every kind, some on day zero, some on birthdays and some at the requested times
        data = data.assign(time=np.floor(data.time * per_year) / per_year, age=data.age.round())
    model, cohort = censoring_model(data, ["agecr", "sex"], 6), cohort_of(data, table, **STATED)
    for measure, expected in weighted_values(data, table, times, model).items():
        close(frames(rp.pseudo_observations(cohort, measure, times, None, "agecr + sex")), expected, 1e-8)


def test_case_weights_equal_plain_sums(table):
    data, times = dropping_out(60, seed=3, strength=0.3), [1, 4]
    data["w"] = np.random.default_rng(3).integers(1, 4, 60)
    cohort = cohort_of(data, table, weights="w", **STATED)
    ours = Weights.of(patients_of(cohort), data[["agecr"]].to_numpy().T.copy(), np.array(times) * YEAR)
    lost = ((data.dead == 0) & (data.time < 4)).to_numpy()
    jumps, w = np.sort(data.time[lost]), data.w.to_numpy()
    sizes = [w[data.time == s].sum() / (w * ours.risk)[data.time >= s].sum() for s in jumps]
    means = [np.average(data.agecr, weights=w * ours.risk * (data.time >= s)) for s in data.time[lost]]
    close(w[lost] @ (data.agecr[lost] - means), 0, 1e-7)  # The weighted score
    model = lost, ours.risk, jumps, np.append(0, np.cumsum(sizes))
    for measure, expected in weighted_values(data, table, times, model, w).items():
        close(frames(rp.pseudo_observations(cohort, measure, times, censoring="agecr")), expected, 1e-8)


def test_a_grid_so_fine_that_the_blocks_grow(table):
    n = 90_000
    data = dropping_out(n, seed=2, strength=0.3)
    patients, x = patients_of(cohort_of(data, table, **STATED)), data[["agecr", "sex"]].to_numpy(float).T.copy()
    model, values = Weights.of(patients, x, np.array([6 * YEAR])), np.empty((2, 1, n))
    events, grid = write_seen(model, True, 0, values), model.grid.times
    assert len(grid) > 5 * 4096
    close(6 * events[1, 0].sum() - events[1, 1].sum() / YEAR, values[1].sum(), 1e-6)
    for i in range(0, n, 15_001):
        end = min(patients.days[i], 6 * YEAR)
        cuts = np.append(grid[grid < end - 1e-9], end)
        hazard = np.diff(patients.lives.take(np.full(len(cuts), i)).cumulative_hazard(cuts))
        other = hazard * np.exp(model.risk[i] * model.levels[1 : len(cuts)])
        close(values[1, 0, i], other @ (6 - (cuts[1:] + cuts[:-1]) / 2 / YEAR), 1e-7)  # The midpoint rule's error


def first_term(cohort, years_lost=False):
    """Before the augmentation, for R's cohort."""
    x = np.array([cohort.data.x, cohort.data.group == 2, cohort.data.group == 3])
    values = np.empty((2, 1, len(cohort)))
    write_seen(Weights.of(patients_of(cohort), x, np.array([6 * YEAR])), years_lost, 0, values)
    return values[:, 0]


@pytest.fixture
def frozen():
    return pd.read_csv(R_FILES / "censoring.csv").assign(age=70, diagnosed=1981.5, year=1981.5, sex=1, id=range(80))


def test_weights_equal_r(frozen):
    cohort = cohort_of(frozen, **STATED)
    close(first_term(cohort).sum(axis=0), frozen.weighted_death, 1e-8)
    pavlic = rp.pseudo_observations(cohort, "net_survival", 6, censoring="x + C(group)", compat="pavlic")["net"][6]
    weight = np.exp(cohort_of(frozen.assign(time=6), **STATED).to_frame().expected)
    close(pavlic, (1 - frozen.weighted_death) * weight, 1e-8)


@pytest.mark.parametrize("measure", ["probability", "years_lost"])
@pytest.mark.parametrize("compat", [None, "relsurv"])
def test_without_censoring_it_is_the_jackknife(measure, compat):
    cohort = cohort_of(rp.simulate_cohort(200, seed=1, dropout=0))
    weighted = rp.pseudo_observations(cohort, measure, [1, 10], None, "agecr", compat)
    close(both_causes(weighted), both_causes(rp.pseudo_observations(cohort, measure, [1, 10], compat=compat)), 1e-10)


@pytest.mark.parametrize("ratetable", [None, rp.us_ratetable()], ids=["no table", "table"])
def test_a_recorded_cause_takes_the_whole_weighted_death(frozen, ratetable):
    frozen["cause"] = np.where(frozen.dead == 0, "alive", np.where(frozen.index % 3, "disease", "other"))
    columns = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed", "cause": "cause"}
    cohort = rp.Cohort(frozen, ratetable, **columns, **STATED)
    model = censoring_model(frozen.join(pd.get_dummies(frozen.group)), ["x", 2, 3], 6)
    for measure, factor in {"probability": 1, "years_lost": 6 - frozen.time}.items():
        expected = [frozen.weighted_death * factor * (frozen.cause == cause) for cause in ("disease", "other")]
        assert all(values.max() > 1 for values in expected)
        close(first_term(cohort, measure == "years_lost"), expected, 1e-8)
        pseudo = rp.pseudo_observations(cohort, measure, 6, None, "x + C(group)")
        close(frames(pseudo), weighted_values(frozen, None, [6], model)[measure], 1e-8)


@pytest.mark.parametrize("measure", ["probability", "years_lost", "net_survival", "life_expectancy_lost"])
def test_a_model_without_covariates_is_close_to_the_plain_values(measure):
    cohort = cohort_of(dropping_out(3000, seed=1))
    plain, weighted = (frames(rp.pseudo_observations(cohort, measure, 5, censoring=terms)) for terms in (None, "1"))
    assert np.sqrt(np.mean((weighted - plain) ** 2)) < 0.01 * plain.std()


def test_follow_up_cut_at_years_of_365_days_is_no_drop_out():
    data = censor(rp.simulate_cohort(500, seed=1, dropout=0), 1825 / YEAR)
    for measure in ("probability", "net_survival"):
        plain, weighted = (rp.pseudo_observations(cohort_of(data), measure, 5, censoring=c) for c in (None, "agecr"))
        close(frames(weighted), frames(plain), 2e-3)  # The jackknife lets the last patient's hazard run on for a day
        rp.fit_gee(weighted, "agecr")


def test_by_gives_each_group_its_own_model():
    data = dropping_out(400, seed=4, strength=0.2).set_axis([7] * 400)
    data = censor(data, np.where(data.sex == 2, 3, 10))
    with pytest.warns(rp.StatisticalWarning, match="sex = 2 ends at 3"):
        pseudo = rp.pseudo_observations(cohort_of(data), times=[2, 5], by="sex", censoring="agecr + sex")
    for sex, times in {1: [2, 5], 2: [2]}.items():
        alone = rp.pseudo_observations(cohort_of(data[data.sex == sex]), times=times, censoring="agecr")
        close(both_causes(pseudo)[:, data.sex == sex, : len(times)], both_causes(alone), 1e-10)
    assert pseudo["other"][5].isna().tolist() == (data.sex == 2).tolist()


def test_units_and_collinear_terms_do_not_matter():
    cohort = cohort_of(dropping_out(500, seed=5).assign(one=0.1))
    plain = rp.pseudo_observations(cohort, times=3, censoring="agecr + yearcr")
    awkward = rp.pseudo_observations(cohort, times=3, censoring="I(age * 1e6) + agecr + year + one")
    close(both_causes(awkward), both_causes(plain), 1e-8)


def test_a_group_without_censoring_has_weight_one():
    data = rp.simulate_cohort(500, seed=6, dropout=0)
    data = censor(data, np.where(data.sex == 2, np.random.default_rng(1).exponential(8, 500), 10))
    total = both_causes(rp.pseudo_observations(cohort_of(data), times=5, censoring="sex")).sum(axis=0)[:, 0]
    close(total[data.sex == 1], (data.time <= 5)[data.sex == 1], 1e-8)
    assert total[data.sex == 2].max() > 1.5


def test_extreme_weights_warn():
    with pytest.warns(rp.StatisticalWarning, match="weights are extreme.*nobody is affected at 0.5 years"):
        rp.pseudo_observations(cohort_of(dropping_out(2000, 7, 1.2)), times=[0.5, 8], censoring="agecr + sex")


@pytest.mark.parametrize("n", [40, 3000])
def test_patients_who_cannot_reach_the_time_warn(n):
    data = rp.simulate_cohort(n, seed=8, dropout=0)
    with pytest.warns(rp.StatisticalWarning, match="weights are extreme"):
        pseudo = rp.pseudo_observations(cohort_of(censor(data, 2006 - data.year)), times=[1, 5], censoring="year")
    close(both_causes(pseudo).sum(axis=0)[:, 0], data.time <= 1, 1e-12)
    assert np.isfinite(both_causes(pseudo)).all()


@pytest.mark.parametrize(
    "formula, message",
    [
        ("agge", "Did you mean 'age'"),
        ("gap", "'gap' leave 1 of 400 rows"),
        (["age"], "must be text"),
        ("a ~ b", "right"),
    ],
)
def test_bad_formulas(data, formula, message):
    with pytest.raises(rp.EstimateError, match=f"In censoring=.*{message}"):
        rp.pseudo_observations(cohort_of(data.assign(gap=data.age.mask(data.index == 3))), times=2, censoring=formula)


@pytest.mark.parametrize("options", [{}, {"by": "sex"}, {"censoring": "agecr"}, {"by": ["sex"], "compat": "relsurv"}])
def test_resample_is_a_fresh_computation(data, options):
    rows = np.random.default_rng(1).integers(400, size=400)
    again = resample(outcomes_of(rp.pseudo_observations(cohort_of(data), "years_lost", [2, 5], **options)), rows)
    fresh = rp.pseudo_observations(
        cohort_of(data.iloc[rows].assign(id=range(400)), id="id"), "years_lost", [2, 5], **options
    )
    close(both_causes(again.frames), both_causes(fresh), 0)
    assert again.frames["other"].index.tolist() == rows.tolist()


def caveats(data, times=5, rows=slice(None), **options):
    x = np.vstack([np.ones(len(data)), data[["agecr", "sex", "year"]].T])[:, rows]
    pseudo = rp.pseudo_observations(cohort_of(data), times=times, **options)
    return censoring_caveats(outcomes_of(pseudo), ["Intercept", "agecr", "sex", "year"], x, rows)


def test_ignored_censoring_is_named():
    data = rp.simulate_cohort(1000, seed=9)
    late = censor(data, 2006 - data.year)
    assert "before 5 years depends on 'year' (" in caveats(late)[0]
    assert "'year'" in caveats(late, rows=np.arange(0, 1000, 2))[0]
    assert caveats(late, times=3) == caveats(data) == caveats(data, times=10) == []
    data = dropping_out(2000, seed=9)
    assert "'agecr', 'sex'" in caveats(data)[0]
    assert caveats(data, censoring="agecr + sex") == []


def test_the_check_stays_on_under_each_remedy():
    data = dropping_out(4000, seed=9)
    assert "depends on 'agecr' (" in (text := caveats(data, by="sex")[0]) and "in spite of by=" in text
    assert "depends on 'sex' (" in (text := caveats(data, censoring="agecr")[0]) and "in spite of censoring=" in text
    assert caveats(data, by="sex", censoring="agecr") == []
    closed = cohort_of(data, closing="2006-06-30")
    with pytest.warns(rp.StatisticalWarning, match=r"depends on 'agecr', 'sex' \(.*censoring= \(a formula"):
        rp.fit_gee(rp.pseudo_observations(closed, times=[1, 5]), "agecr + sex + yearcr")
    rp.fit_gee(rp.pseudo_observations(closed, times=[1, 5], censoring="agecr + sex"), "agecr + sex + yearcr")


def test_heavy_ties_raise_no_alarm_about_the_models_own_terms():
    data = dropping_out(60_000, seed=2, strength=0.4, rate=0.15)
    lost, x = np.ceil(data.time.to_numpy()) * YEAR, data[["agecr", "sex", "year"]].to_numpy(float).T
    scores = censoring_scores(lost, data.dead.to_numpy() == 1, 5 * YEAR, x, model=x[:2])
    assert (scores[:2] == 0).all() and 0 < abs(scores[2]) < 3


def test_sampling_by_outcome_raises_no_alarm():
    data = dropping_out(40_000, seed=3, strength=0)
    data["w"] = np.where((data.dead == 0) & (data.time < 5) & (data.sex == 2), 4, 1)
    data = data[np.random.default_rng(1).random(len(data)) < 1 / data.w]
    assert "'sex'" in caveats(data)[0]
    rp.fit_gee(rp.pseudo_observations(cohort_of(data, weights="w"), times=5), "agecr + sex")


def test_the_score_is_standard_normal_or_tighter_when_only_death_depends_on_covariates():
    rng, scores = np.random.default_rng(10), []
    for _ in range(400):
        x = np.vstack([rng.normal(size=1000), rng.random(1000) < 0.004, rng.lognormal(0, 2, 1000)])
        death, lost = rng.exponential(1500 * np.exp(-x[0])), rng.exponential(6000, 1000)
        scores.append(censoring_scores(np.minimum(death, lost), death < lost, 1800, x))
    assert np.abs(scores).max() < 4.2 and (np.std(scores, axis=0) < 1.05).all() and np.std(scores, axis=0)[0] > 0.8
