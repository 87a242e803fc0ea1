"""Censoring weights against plain sums and R, and the warnings about censoring."""

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, YEAR, both_causes, close, cohort_of, long_table
from statsmodels.duration.hazard_regression import PHReg

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of
from relpseudo.pseudo.censoring_checks import censoring_caveats, censoring_scores
from relpseudo.pseudo.censoring_weights import Weights
from relpseudo.pseudo.observations import outcomes_of, resample


def censor(data, when):
    return data.assign(dead=data.dead.where(data.time <= when, 0), time=np.minimum(data.time, when))


def dropping_out(n, seed, strength=0.5, rate=0.08):
    data = rp.simulate_cohort(n, seed=seed, dropout=0)
    rate = rate * np.exp(strength * (data.agecr + (data.sex == 2)))
    return censor(data, np.random.default_rng([seed, 1]).exponential(1 / rate))


def plain_values(data, table, columns, times, patients):
    """{measure: causes × patients × times} from statsmodels' coefficients and a sum over every piece of follow-up."""
    time, dead, x = data.time.to_numpy(), data.dead.to_numpy() == 1, data[columns].to_numpy(float)
    lost = ~dead & (time < times[-1] - 1 / YEAR)
    risk = np.exp(x @ PHReg(1 + time - 1e-9 * dead, x, lost, ties="efron").fit().params)
    jumps, sizes = np.unique(time[lost]), []
    for u in jumps:
        tied, at_risk = risk[lost & (time == u)], risk[(time > u) | (~dead & (time == u))].sum()
        sizes.append(sum(1 / (at_risk - j * tied.mean()) for j in range(len(tied))))
    hazard = np.append(0, np.cumsum(sizes))
    values = {measure: np.empty((2, len(patients), len(times))) for measure in ("probability", "years_lost")}
    for k, i in enumerate(patients):
        age, sex, year = data.age.iloc[i], data.sex.iloc[i], data.year.iloc[i]
        new_years = np.arange(np.ceil(year), 2020) - year
        for j, t in enumerate(times):
            cuts = np.concatenate([[0], jumps, np.arange(np.ceil(age), 100) - age, new_years, [t]])
            cuts = np.unique(np.minimum(cuts, min(t, time[i])))
            middle = (cuts[1:] + cuts[:-1]) / 2
            rate = table.hazard(age=age + middle, year=year + middle, sex=sex)
            other = rate * np.diff(cuts) * np.exp(risk[i] * hazard[np.searchsorted(jumps, middle)])
            death = (dead[i] and time[i] <= t) * np.exp(risk[i] * hazard[np.searchsorted(jumps, time[i])])
            values["probability"][:, k, j] = death - other.sum(), other.sum()
            values["years_lost"][:, k, j] = death * (t - time[i]) - other @ (t - middle), other @ (t - middle)
    return values


@pytest.fixture(scope="module")
def table():
    cells = long_table(np.random.default_rng(1), ages=range(25, 100))
    return rp.RateTable.from_frame(cells, age="age", year="year", by=["sex"], value="rate", kind="rate")


@pytest.mark.parametrize("per_year", [None, YEAR, 2])
def test_equal_to_plain_sums(table, per_year):
    data, times = dropping_out(150, seed=2, strength=0.3), [0, 1, 2.5, 6]
    if per_year:  # Ties of every kind, some on day zero and some at the requested times
        data["time"] = np.floor(data.time * per_year) / per_year
    for measure, expected in plain_values(data, table, ["agecr", "sex"], times, range(150)).items():
        pseudo = rp.pseudo_observations(cohort_of(data, table), measure, times, None, "agecr + sex")
        close(both_causes(pseudo), expected, 1e-8)


def test_a_grid_too_fine_to_keep_every_moment(table):
    n, times = 90_000, np.array([1.0, 6.0])
    data = dropping_out(n, seed=2, strength=0.3)
    cohort, x = cohort_of(data, table), data[["agecr", "sex"]].to_numpy(float).T.copy()
    weights, values = Weights.of(patients_of(cohort), x, times, None), np.empty((2, 2, n))
    weights.write_values("years_lost", values)
    grid = weights.sets.grid.times
    assert len(grid) > 2**20 / (2 * 15)
    for i in range(0, n, 15_001):
        cuts = grid[grid <= min(patients_of(cohort).days[i], 6 * YEAR) + 1e-9]
        hazard = np.diff(patients_of(cohort).lives.take(np.full(len(cuts), i)).cumulative_hazard(cuts))
        other = hazard * np.exp(weights.risk[i] * weights.hazard[: len(hazard)])
        close(values[1, 1, i], other @ (6 - (cuts[1:] + cuts[:-1]) / 2 / YEAR), 1e-7)  # The midpoint rule's error


def test_weights_equal_r():
    frozen = pd.read_csv(R_FILES / "censoring.csv").assign(age=70, diagnosed=1981.5, sex=1)
    pseudo = rp.pseudo_observations(cohort_of(frozen), times=6, censoring="x + C(group)")
    close(both_causes(pseudo).sum(axis=0)[:, 0], frozen.weighted_death, 1e-8)


@pytest.mark.parametrize("measure", ["probability", "years_lost"])
@pytest.mark.parametrize("compat", [None, "relsurv"])
def test_without_censoring_it_is_the_jackknife(measure, compat):
    cohort = cohort_of(rp.simulate_cohort(200, seed=1, dropout=0))
    weighted = rp.pseudo_observations(cohort, measure, [1, 10], None, "agecr", compat)
    close(both_causes(weighted), both_causes(rp.pseudo_observations(cohort, measure, [1, 10], compat=compat)), 1e-10)


@pytest.mark.parametrize("ratetable", [None, rp.us_ratetable()], ids=["no table", "table"])
def test_a_recorded_cause_takes_the_whole_weighted_death(ratetable):
    frozen = pd.read_csv(R_FILES / "censoring.csv").assign(age=70, diagnosed=1981.5, sex=1)
    frozen["cause"] = np.where(frozen.dead == 0, "alive", np.where(frozen.index % 3, "disease", "other"))
    cohort = rp.Cohort(frozen, ratetable, time="time", event="dead", age="age", date="diagnosed", cause="cause")
    for measure, factor in {"probability": 1, "years_lost": 6 - frozen.time}.items():
        expected = [frozen.weighted_death * factor * (frozen.cause == cause) for cause in ("disease", "other")]
        assert all(values.max() > 1 for values in expected)
        close(both_causes(rp.pseudo_observations(cohort, measure, 6, None, "x + C(group)"))[..., 0], expected, 1e-8)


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
    fresh = rp.pseudo_observations(cohort_of(data.iloc[rows]), "years_lost", [2, 5], **options)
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
    assert caveats(data, by="sex") == caveats(data, censoring="agecr + sex") == []


def test_the_score_is_standard_normal_or_tighter_when_only_death_depends_on_covariates():
    rng, scores = np.random.default_rng(10), []
    for _ in range(400):
        x = np.vstack([rng.normal(size=1000), rng.random(1000) < 0.004, rng.lognormal(0, 2, 1000)])
        death, lost = rng.exponential(1500 * np.exp(-x[0])), rng.exponential(6000, 1000)
        scores.append(censoring_scores(np.minimum(death, lost), death < lost, 1800, x))
    assert np.abs(scores).max() < 4.2 and (np.std(scores, axis=0) < 1.05).all() and np.std(scores, axis=0)[0] > 0.8
