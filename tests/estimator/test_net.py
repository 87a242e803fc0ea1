"""Net survival, its age standardisation, its pseudo-observations and its test."""

import functools

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import R_FILES, YEAR, close, cohort_in_days, cohort_of
from scipy.stats import gamma

import relpseudo as rp

METHODS = ["pohar-perme", "ederer2", "ederer1"]
SCALES = ["distinct", "ties", "whole days"]
# Tiny cohorts are rightly warned of.
tiny = pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning")


def two_rates(young, old):
    """A life table with one hazard before age 90 and another after."""
    cells = pd.MultiIndex.from_product([["0", "90+"], [1990, 2030]], names=["age", "year"]).to_frame(index=False)
    return rp.RateTable.from_frame(cells.assign(rate=[young, young, old, old]))


HALVING = two_rates(1e-15, np.log(2))  # The young weigh 1, and the old 2 to the power of the years
FOUR = pd.DataFrame({"time": [1, 2, 2, 2], "dead": [1, 0, 1, 0], "age": [30, 30, 100, 100], "diagnosed": 2000})


def test_each_method_by_hand():
    # Overall survival is 3/4 × 2/3. The old are 2 of 4 at risk, then 2 of 3, and a quarter of their like survive.
    expected = {"ederer2": 2 ** -(1 / 2 + 2 / 3), "ederer1": (1 + 1 / 4) / 2}
    net = {"pohar-perme": 5 / 4, **{method: 1 / 2 / value for method, value in expected.items()}}
    for method in METHODS:
        curves = rp.net_survival(cohort_of(FOUR, HALVING), method=method)
        close(curves.survival([0, 2]).estimate, [1, net[method]], 1e-12)
        close(curves.overall(2)[["estimate", "se"]], [[1 / 2, 1 / 4]], 1e-15)
        close(curves.expected(2)[["estimate", "se"]], [[expected.get(method, expected["ederer2"]), 0]], 1e-12)
        close(curves.overall(2, given=1).estimate, 2 / 3, 1e-15)


def test_delayed_entry_by_hand():
    # The last enters as the first dies, and weighs 2. The factors are (1 + 2) / 3 and (1 + 4) / (1 + 2 + 2).
    cohort = cohort_of(FOUR.assign(entry=[0, 0, 0, 1]), HALVING, entry="entry")
    close(rp.net_survival(cohort).survival(2)[["estimate", "se"]], [[1, np.hypot(1 / 4, 4 / 9)]], 1e-12)
    close(rp.net_survival(cohort, method="ederer2").survival(2).estimate, 4 / 9 * 2 ** (1 / 3 + 2 / 3), 1e-12)
    with pytest.raises(rp.EstimateError, match="Ederer I needs everyone"):
        rp.net_survival(cohort, method="ederer1")


def test_a_period_by_hand():
    # In 2001 the first two are in their second year and the others in their first. One of each pair dies.
    data = pd.DataFrame({"diagnosed": [2000, 2000, 2001, 2001], "time": [1.5, 9, 0.5, 9], "dead": 1, "age": 60})
    curves = rp.net_survival(cohort_of(data, two_rates(0.1, 0.1), period=(2001, 2002)))
    close(curves.survival([1, 2]).estimate, [np.exp(0.1) / 2, np.exp(0.2) / 4], 1e-12)


@pytest.mark.filterwarnings("ignore:The disease's share")
@pytest.mark.parametrize("standard", [{0: 0.25, 90: 0.75}, {90: 30, 0: 10}, pd.Series([1, 3], [0, 90])])
def test_standardisation_by_hand(standard):
    # Half of each pair survive. Net survival is 1/2 ± 1/4 for the young, and 2 ± 1 for the old.
    cohort = cohort_of(FOUR, HALVING)
    frame = rp.net_survival(cohort, standard=standard).survival(2)
    close(frame[["estimate", "se"]], [[1 / 8 + 3 / 2, np.hypot(1 / 16, 3 / 4)]], 1e-12)
    other = 3 / 4 * 2 * np.log(2)  # Both of the old are alive for two years
    close(rp.crude_mortality(cohort, standard=standard).probability(2).estimate, [1 / 2 - other, other], 1e-12)


@pytest.mark.parametrize(
    "name, percent",
    {"icss1": [7, 12, 23, 29, 29], "icss2": [28, 17, 21, 20, 14], "icss3": [60, 10, 10, 10, 10]}.items(),
)
@pytest.mark.filterwarnings("ignore:An age group is thin")
def test_icss_weights_and_their_age_groups(name, percent):
    # Each age group has a patient at both of its limits; in the chosen group one of them dies.
    ages = [15, 44.99, 45, 54.99, 55, 64.99, 65, 74.99, 75, 88]
    for k, weight in enumerate(percent):
        dead = np.arange(10) == 2 * k + k % 2
        data = pd.DataFrame({"age": ages, "dead": dead, "time": 1 - dead / 2, "diagnosed": 2000})
        close(rp.net_survival(cohort_of(data, HALVING), standard=name).survival(1).estimate, 1 - weight / 200, 1e-12)


@pytest.mark.parametrize("estimator", [rp.net_survival, rp.crude_mortality])
def test_bad_standards(estimator, data):
    gap = data[~(data.age.between(45, 55) & (data.sex == 2))]
    with pytest.raises(rp.EstimateError, match="No patient with sex = 2 is in the age group 45-54"):
        estimator(cohort_of(gap), by="sex", standard="icss1")
    with pytest.raises(rp.EstimateError, match="starts at age 50"):
        estimator(cohort_of(data), standard={50: 1})
    for standard in ("icss4", [1, 2], {0: -1, 60: 2}, {0: 0}, {"young": 1}, {0: np.nan}, 5):
        with pytest.raises(rp.EstimateError, match="standard="):
            estimator(cohort_of(data), standard=standard)


@tiny
@pytest.mark.parametrize("method, delayed", [(m, False) for m in METHODS] + [(m, True) for m in METHODS[:2]])
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("seed", range(6))
def test_curves_equal_a_plain_estimator(seed, scale, method, delayed):
    patients, table, rates = plain.random_patients(seed, scale, delayed=delayed)
    curves, last = rp.net_survival(cohort_of(patients, table, entry="entry"), method=method), patients.time.max()
    times = np.unique([0, patients.time[0], last / 3, last])
    close(curves.survival(times)[["estimate", "se"]], [plain.net(patients, rates, t, method) for t in times], 1e-10)
    for given in (0, patients.time.median()):
        expected = plain.net(patients, rates, last, method, given)
        close(curves.survival(last, given=given)[["estimate", "se"]], [expected], 1e-10)


@pytest.mark.filterwarnings("ignore:Net survival rises")
def test_large_hazards_lose_no_digits():
    data = pd.DataFrame({"time": [1.3, 4, 4], "dead": [1, 0, 0], "age": 100, "diagnosed": 2000})
    times = np.array([0.01, 1.3, 2.77, 4])
    ours = rp.net_survival(cohort_of(data, two_rates(0.01, 2.9))).survival(times).estimate
    close(ours / np.exp(2.9 * times), [1, 2 / 3, 2 / 3, 2 / 3], 1e-11)


def test_groups_and_the_order_of_rows(data):
    together = rp.net_survival(cohort_of(data.sample(frac=1, random_state=1)), by="sex").survival([1, 5])
    assert list(together) == ["sex", "time", "estimate", "se", "lower", "upper"]
    apart = [rp.net_survival(cohort_of(data[data.sex == sex])).survival([1, 5]) for sex in (1, 2)]
    close(together.drop(columns="sex"), pd.concat(apart), 1e-12)
    short = cohort_of(data.assign(time=data.time.where(data.sex == 1, data.time.clip(upper=3))))
    with pytest.warns(rp.StatisticalWarning, match="sex = 2 ends at 3 years"):
        assert rp.net_survival(short, by="sex").survival(5).estimate.isna().tolist() == [False, True]


def test_intervals(data):
    curves = rp.net_survival(cohort_of(data))
    for level, z in [(0.9, 1.6448536269514722), (0.99, 2.5758293035489004)]:
        row = curves.survival(5, level).iloc[0]
        close(np.log([row.lower, row.upper]), np.log(row.estimate) + np.array([-z, z]) * row.se / row.estimate, 1e-12)
    few = rp.net_survival(cohort_of(FOUR, HALVING))
    assert few.survival(2).upper[0] > 5 / 4 and few.overall([0.5, 2]).upper[0] == 1
    extinct = rp.net_survival(cohort_of(FOUR.assign(dead=1), HALVING)).survival(2).iloc[0]
    assert extinct.estimate == extinct.lower == 0 < extinct.upper


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda c: rp.net_survival(c.data), "takes a Cohort"),
        (lambda c: rp.net_survival(c, method="hakulinen"), "Choose from 'pohar-perme'"),
        (lambda c: rp.net_survival(c).survival(11), "last follow-up is at 10 years"),
        (lambda c: rp.net_survival(c).survival(1, given=2), "ask for 7"),
        (lambda c: rp.net_survival(c).survival(5, given=[1, 2]), "must be one number"),
        (lambda c: rp.net_survival(c).plot(measure="crude"), "Choose from 'net'"),
        (lambda c: rp.net_survival(c, by="sex").plot(group=3), "no group 3"),
        (lambda c: rp.pseudo_observations(c, "net_survival", 5, compat="relsurv"), "has no net survival"),
        (lambda c: rp.pseudo_observations(c, "net_survival", 5)["other"], "not known"),
        (lambda c: rp.pseudo_observations(c, "probability", 5)["net"], "not known"),
        (lambda c: rp.compare_net_survival(c, None), "only one group"),
        (lambda c: rp.compare_net_survival(c, "sex", strata="sex"), "nothing to compare"),
        (lambda c: rp.compare_net_survival(c, "sex", strata="stage"), "no column 'stage' for strata="),
        (lambda c: rp.compare_net_survival(c, "sex", until=[1, 5]), "must be one number"),
    ],
)
def test_bad_requests(data, call, message):
    with pytest.raises(rp.EstimateError, match=message):
        call(cohort_of(data))


def test_a_life_table_is_needed_and_a_recorded_cause_is_not_used(data):
    bare = rp.Cohort(data, time="time", event="dead", age="age", date="diagnosed", cause="cause")
    calls = [
        lambda c: rp.net_survival(c).survival(5).estimate,
        lambda c: rp.compare_net_survival(c, "sex").statistic,
        lambda c: rp.pseudo_observations(c, "net_survival", 5)["net"],
    ]
    for call in calls:
        close(call(cohort_of(data, cause="cause")), call(cohort_of(data)), 0)
        with pytest.raises(rp.EstimateError, match="needs a life table"):
            call(bare)


@pytest.mark.filterwarnings("error")
def test_a_few_very_old_patients_are_warned_of(data):
    old = pd.DataFrame({"age": [99], "time": 10.0, "dead": 0, "sex": 1, "diagnosed": data.diagnosed[0]})
    calls = [
        lambda c, t: rp.net_survival(c).survival(t),
        lambda c, t: rp.compare_net_survival(c, "sex", until=t),
        lambda c, t: rp.pseudo_observations(c, "net_survival", t),
    ]
    spoilt = cohort_of(pd.concat([data.head(150), old]))
    for call in calls:
        call(cohort_of(data.head(150)), 10)
        call(spoilt, 3)
        with pytest.warns(rp.StatisticalWarning, match=r"patients carr.* of the weight"):
            call(spoilt, 10)
    with pytest.warns(rp.StatisticalWarning):
        assert "of the weight" in rp.survival_measures(spoilt).summary().warnings[0]
    # Few survivors of ordinary weight are no cause for it.
    rp.pseudo_observations(cohort_of(data.assign(dead=1)), "net_survival", 9.99)


def test_figures_show_the_estimates(data):
    curves = rp.net_survival(cohort_of(data), by="sex")
    ax = curves.plot(measure=["net", "overall", "expected"], group=2, until=6, given=1)
    for line, method in zip(ax.lines, [curves.survival, curves.overall, curves.expected], strict=True):
        close(line.get_xydata()[[0, -1]], [[1, 1], [6, method(6, given=1).estimate[1]]], 1e-12)
    assert curves.plot(ax) is ax


@pytest.mark.parametrize("standard", [None, {0: 1, 70: 2}])
def test_the_three_measures_are_those_of_their_own_estimators(data, standard):
    cohort = cohort_of(data.assign(measure=data.sex.map({1: "<b>", 2: "$a$"})), cause="cause")
    measures = rp.survival_measures(cohort, "measure", standard=standard)
    crude, net = (make(cohort, "measure", standard=standard) for make in (rp.crude_mortality, rp.net_survival))
    frame = measures.estimates([1, 5], level=0.9)
    for name, own in {
        "net_survival": net.survival,
        "probability": crude.probability,
        "years_lost": crude.years_lost,
    }.items():
        close(frame[frame.measure == name].iloc[:, -5:], own([1, 5], 0.9).iloc[:, -5:], 0)
    assert frame.measure_data.tolist() == ["$a$"] * 10 + ["<b>"] * 10
    assert "<b>" not in measures._repr_html_() and "recorded causes" in measures.summary().notes[-1]
    with pytest.raises(rp.EstimateError, match="Choose group="):
        measures.plot()
    close(measures.plot(group="<b>", until=5).lines[0].get_xydata()[-1], [5, net.survival(5).estimate[1]], 1e-12)


@pytest.mark.filterwarnings("ignore:The disease's share")
def test_their_table_and_figure_by_hand():
    # Net survival at two years is exp(0.2) / 2. The four live 1.75 years on average; F_other is 0.1 times that.
    measures = rp.survival_measures(cohort_of(FOUR, two_rates(0.1, 0.1)))
    cells = measures.summary([1, 2]).table["2 years"]
    assert [cell.split()[0] for cell in cells] == ["61.1%", "32.5%", "17.5%", "0.06", "0.19"]
    # Two deaths move log survival by 1/4 and 1/3, and another would by the mean of those.
    seen, step = np.hypot(1 / 4, 1 / 3) * np.sqrt(2), (1 / 4 + 1 / 3) / 2
    mean, variance = seen + step / 2, 1 / 16 + 1 / 9 + step**2 / 2
    lower, upper = 50 * np.exp(0.2 + seen - gamma.ppf([0.975, 0.025], mean**2 / variance, scale=variance / mean))
    assert cells["Net survival"] == f"61.1% ({lower:.1f} to {upper:.1f})"
    labels = [text.get_text() for text in measures.plot().get_legend().texts]
    assert [label.partition(": ")[2] for label in labels] == [
        "0.06 years lost",
        "0.19 years lost",
        "1.75 years lived",
        "",
    ]


# Pseudo-observations


def kaplan_meier(patients, t):
    return 1 - plain.crude(patients, None, t)[0].sum()


@tiny
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("seed", range(8))
def test_pseudo_observations_equal_plain_refits(seed, scale):
    patients, table, rates = plain.random_patients(seed, scale)
    n, times = len(patients), np.unique([0, patients.time[0], patients.time.max() / 3, patients.time.max()])
    ours = rp.pseudo_observations(cohort_of(patients, table), "net_survival", times, compat="pavlic")["net"]
    for t in times:
        without = np.array([kaplan_meier(patients.drop(i), t) for i in range(n)])
        alive = n * kaplan_meier(patients, t) - (n - 1) * without
        close(ours[t], alive * np.exp(plain.cumulative_hazards(patients, rates, t)), 1e-11)


def test_without_censoring_they_are_the_jackknife_of_pohar_perme():
    data, times = rp.simulate_cohort(30, seed=2, dropout=0), [1, 5, 9]

    def estimate(patients):
        return rp.net_survival(cohort_of(patients)).survival(times).estimate

    refits = [30 * estimate(data) - 29 * estimate(data.drop(i)) for i in range(30)]
    for censoring in (None, "age"):
        close(rp.pseudo_observations(cohort_of(data), "net_survival", times, censoring=censoring)["net"], refits, 1e-10)


def test_pseudo_observations_within_groups(data):
    data = data.assign(time=data.time.where(data.sex == 1, data.time.clip(upper=3))).set_axis(data.index[::-1])
    with pytest.warns(rp.StatisticalWarning, match="sex = 2 ends at 3 years"):
        pseudo = rp.pseudo_observations(cohort_of(data), "net_survival", [2, 5], by="sex")
    women = data.sex == 2
    alone = rp.pseudo_observations(cohort_of(data[women]), "net_survival", 2)["net"]
    pd.testing.assert_frame_equal(pseudo["net"].loc[women, [2]], alone, rtol=0, atol=1e-13)
    assert pseudo["net"][5].isna().equals(women) and len(pseudo.long()) == 2 * len(data)
    assert rp.PseudoObservations({"net": alone}, data[women], "net_survival")["disease"].equals(alone)
    with pytest.raises(rp.EstimateError, match="has one frame"):
        rp.PseudoObservations({"other": alone}, data[women], "net_survival")


@pytest.mark.parametrize("censoring", [None, "age"])
def test_pseudo_observations_refuse_delayed_entry(data, censoring):
    for measure in ("probability", "net_survival"):
        with pytest.raises(rp.EstimateError, match="delayed entry.*jackknife is biased"):
            rp.pseudo_observations(
                cohort_of(data.assign(late=data.time / 2), entry="late"), measure, 1, censoring=censoring
            )


def known_cohort(rng, n, ratio):
    """An excess hazard of 0.1 for the young and `ratio` times that for the old, whose other hazard is 0.2."""
    old = np.arange(n) % 2
    death, lost = rng.exponential(1 / np.where(old, 0.1 * ratio + 0.2, 0.1 + 0.01)), rng.uniform(0, 12, n)
    data = pd.DataFrame({"time": np.minimum(death, lost), "dead": death < lost, "old": old, "age": 50 + 40 * old})
    return data.assign(diagnosed=2000)


def test_a_known_net_survival_and_hazard_ratio_are_recovered():
    cohort = cohort_of(known_cohort(np.random.default_rng(1), 100_000, ratio=2), two_rates(0.01, 0.2))
    truth = (np.exp(-0.5) + np.exp(-1)) / 2
    pohar_perme, ederer2 = (rp.net_survival(cohort, method=method).survival(5).iloc[0] for method in METHODS[:2])
    assert abs(pohar_perme.estimate - truth) < 3 * pohar_perme.se < ederer2.estimate - truth
    for censoring in (None, "old"):
        pseudo = rp.pseudo_observations(cohort, "net_survival", [1, 3, 5], censoring=censoring)
        fit = rp.fit_gee(pseudo, "old", link="loglog")
        assert abs(fit.params["old"] - np.log(2)) < 3 * fit.bse["old"] < 0.06


@pytest.mark.parametrize("by", [None, "sex"])
def test_a_cohort_large_enough_for_several_runs_of_weights(by):
    data = rp.simulate_cohort(2000, seed=5).assign(time=lambda d: np.ceil(d.time * YEAR) / YEAR)
    many = pd.concat([data] * 40, ignore_index=True).reset_index(names="id")
    cohorts = cohort_of(data), cohort_of(many, id="id")
    once, often = (rp.net_survival(cohort, by).survival([1, 5, 9]) for cohort in cohorts)
    close([often.estimate, often.se * np.sqrt(40)], [once.estimate, once.se], 1e-10)


# The test


def plain_test(patients, rates, group, until):
    """Z and V, a day at a time."""
    member = np.equal.outer(np.unique(group), group)
    score, variance = np.zeros(len(member)), np.zeros((len(member), len(member)))
    hazards = functools.cache(lambda u: plain.cumulative_hazards(patients, rates, u))
    for before, now, at_risk, dies in plain.steps(patients, until, np.arange(until * YEAR) / YEAR):
        if at_risk.any():
            start, end = hazards(before), hazards(now)
            weights = np.exp(end) * at_risk
            apart = member - (member @ weights / weights.sum())[:, None]
            score += apart @ (weights * (dies - (end - start)))
            variance += (apart * weights**2 * dies) @ apart.T
    return score, variance


@tiny
@pytest.mark.parametrize("delayed", [False, True])
@pytest.mark.parametrize("seed, scale", list(enumerate(SCALES)))
def test_the_test_equals_a_plain_one(seed, scale, delayed):
    patients, table, rates = plain.random_patients(seed, scale, n=18, delayed=delayed)
    patients["arm"] = np.arange(18) % 3
    parts = [plain_test(part, rates, part.arm.to_numpy(), 1.6) for part in (patients[:9], patients[9:])]
    score, variance = (sum(terms) for terms in zip(*parts, strict=True))
    cohort = cohort_of(patients.assign(half=patients.index < 9), table, entry="entry")
    test = rp.compare_net_survival(cohort, "arm", strata="half", until=1.6)
    # The days' expected deaths are right to the second order, but for the days of a birthday or a new year.
    close(test.summary().table[["score", "se"]].T, [score, np.sqrt(variance.diagonal())], 1e-5)
    close([test.statistic, test.df], [score[1:] @ np.linalg.solve(variance[1:, 1:], score[1:]), 2], 1e-5)


def test_the_test_keeps_its_level_when_only_other_causes_differ():
    rng, table = np.random.default_rng(1), two_rates(0.01, 0.2)
    tests = [rp.compare_net_survival(cohort_of(known_cohort(rng, 400, 1), table), "old", until=3) for _ in range(200)]
    assert abs(np.mean([test.statistic for test in tests]) - 1) < 3 * np.sqrt(2 / 200)
    assert rp.compare_net_survival(cohort_of(known_cohort(rng, 4000, 2), table), "old", until=3).pvalue < 1e-6


def test_groups_that_never_meet_lose_a_degree_of_freedom(data):
    data = data.assign(arm=data.index % 2 + 2 * (data.sex == 2))
    with pytest.warns(rp.StatisticalWarning, match="has 2 degrees of freedom"):
        test = rp.compare_net_survival(cohort_of(data), "arm", strata="sex")
    apart = [rp.compare_net_survival(cohort_of(part), "arm").statistic for _, part in data.groupby("sex")]
    close(test.statistic, sum(apart), 1e-9)


# R's answers


@pytest.fixture(scope="module")
def frozen():
    """The patients of r/net.R."""
    data = pd.read_csv(R_FILES / "cohort.csv")
    row = data.index.to_numpy()
    return data.assign(
        arm=row % 3, old=data.agecr > 0, entry=row % 2 * (data.time_days // 3), cause=data.dead * (1 + (row % 4 == 0))
    )


@pytest.mark.parametrize("method", [*METHODS, "overall"])
def test_frozen_curves(frozen, method):
    expected = pd.read_csv(R_FILES / "net.csv").query("method == @method")
    curves = rp.net_survival(cohort_in_days(frozen, None), method=method if method in METHODS else METHODS[0])
    ours = (curves.survival if method in METHODS else curves.overall)(expected.days / YEAR)
    tolerance = 1e-4 if method in METHODS[:2] else 1e-10  # For those two, R sums the hazard in daily steps
    close(ours[["estimate", "se", "lower", "upper"]], expected.iloc[:, 2:], tolerance)


def test_frozen_tests(frozen):
    cohort = cohort_in_days(frozen, None)
    tests = [
        rp.compare_net_survival(cohort, by, strata=within)
        for by, within in [("sex", None), ("arm", None), ("arm", "old")]
    ]
    close([(t.statistic, t.df, t.pvalue) for t in tests], pd.read_csv(R_FILES / "net_tests.csv").iloc[:, 1:], 1e-6)


def test_frozen_aalen_johansen_with_delayed_entry(frozen):
    expected = pd.read_csv(R_FILES / "net_causes.csv")
    curves = rp.crude_mortality(cohort_in_days(frozen, None, entry="entry", cause="cause", disease=1))
    close(curves.probability(expected.days / YEAR)[["estimate", "se"]], expected[["estimate", "se"]], 1e-12)


@pytest.fixture(scope="module")
def colrec(shared):
    table = rp.read_ratetable(shared / "life_tables" / "slopop.rds")
    return cohort_in_days(pd.read_csv(shared / "colrec" / "cohort.csv"), table)


@pytest.mark.filterwarnings("ignore:Ederer I follows every patient")
@pytest.mark.parametrize("method", METHODS)
def test_colrec_curves(shared, colrec, method):
    expected = pd.read_csv(shared / "colrec" / "net.csv").query("method == @method")
    ours = rp.net_survival(colrec, method=method).survival(expected.time)
    close(ours.estimate, expected.estimate, 3e-4)
    close(ours.se / expected.se.to_numpy(), 1, 0.01)


def test_colrec_by_sex(colrec):
    with pytest.warns(rp.StatisticalWarning, match="of the weight of their group"):
        test = rp.compare_net_survival(colrec, by="sex")
    close([test.statistic, test.df, test.pvalue], [0.8439703, 1, 0.3582637], 1e-4)
