"""Many groups, groups that die out, counts, medians, life tables and notes, and Stata's published figures."""

import numpy as np
import pandas as pd
import pytest
from helpers import YEAR, close, cohort_of

import relpseudo as rp

NUMBERS = ["estimate", "se", "lower", "upper"]
FLAT = rp.RateTable.from_frame(pd.DataFrame({"age": "0+", "year": [1990, 2030], "rate": 0.1}))
tiny = pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning")


def small(time, dead, age=70, options=None, **columns):
    data = pd.DataFrame({"time": time, "dead": dead, "age": age, "diagnosed": 2000.5, **columns})
    return cohort_of(data, FLAT, **options or {})


@tiny
@pytest.mark.filterwarnings("ignore::relpseudo.DataWarning")
@pytest.mark.parametrize(
    "columns, options",
    [
        ({}, {"standard": {0: 1, 68: 2}}),
        ({"entry": "entry"}, {}),
        ({"cause": "cause"}, {"standard": {0: 1, 68: 2}, "weighting": "individual"}),
    ],
)
@pytest.mark.parametrize("whole_days", [False, True])
def test_groups_in_one_pass_equal_each_group_alone(columns, options, whole_days):
    data = rp.simulate_cohort(4500, seed=1).assign(g=np.arange(4500) % 150)
    data["time"] = np.floor(data.time * YEAR / 30) * 30 / YEAR if whole_days else data.time
    data["entry"] = (data.g % 2) * (data.index % 7 < 3) * data.time / 2

    def frames(patients):
        cohort = cohort_of(patients, **columns)
        found = [rp.survival_measures(cohort, "g", **options).estimates([0, 1, 5])]
        for method in ["pohar-perme", "ederer2", "ederer1"][: 3 - ("entry" in columns)]:
            net = rp.net_survival(cohort, "g", method, **options)
            found += [net.survival(5, given=1), net.overall(0), net.survival(0), net.expected(4)]
        return pd.concat(found)

    together = frames(data)
    for g in (0, 63, 64, 149):
        close(together[together.g == g][NUMBERS], frames(data[data.g == g])[NUMBERS], 1e-11)


@tiny
def test_groups_do_not_depend_on_the_threads(monkeypatch):
    cohort, results = cohort_of(rp.simulate_cohort(20_000, seed=1).assign(g=np.arange(20_000) % 400)), []
    for threads in (1, 3):
        for module in ("core.machine", "estimator.groups"):
            monkeypatch.setattr(f"relpseudo.{module}.thread_count", lambda threads=threads: threads)
        results.append(rp.survival_measures(cohort, "g", standard={0: 1, 68: 1}).estimates(5))
    pd.testing.assert_frame_equal(*results, check_exact=True)


def test_a_continuous_by_is_refused(data):
    for make in (rp.net_survival, rp.crude_mortality, rp.survival_measures, rp.compare_net_survival):
        with pytest.raises(rp.EstimateError, match="by='age' has .* looks continuous"):
            make(cohort_of(data), by=["sex", "age"])


@pytest.mark.filterwarnings("ignore:The disease's share")
def test_a_group_that_died_out_is_known():
    # The old die after one and two years. They live 1.5 years on average, and other causes take 0.1 times that.
    cohort = small([1, 2, 3, 9], [1, 1, 1, 0], age=[80, 80, 50, 50], old=[1, 1, 0, 0])
    crude, net = rp.crude_mortality(cohort, "old"), rp.net_survival(cohort, "old")
    close(crude.probability([2, 8]).query("old == 1").estimate, [0.85, 0.85, 0.15, 0.15], 1e-13)
    close(np.diff(crude.years_lost([2, 8]).query("old == 1").estimate)[::2], [6 * 0.85, 6 * 0.15], 1e-12)
    close(net.survival(8).estimate, [np.exp(0.8) / 2, 0], 1e-12)
    close(rp.net_survival(cohort, standard={0: 1, 70: 3}).survival(8).estimate, np.exp(0.8) / 8, 1e-12)
    with pytest.warns(rp.StatisticalWarning, match="old = 1 ends at 2 years"):
        assert net.overall(8, given=2).estimate.isna().tolist() == [False, True]

    alone = rp.net_survival(small([1, 2], 1))
    close(alone.overall(30)[NUMBERS], [[0, 0, 0, 1 - np.sqrt(0.025)]], 1e-12)  # Clopper and Pearson's for 0 of 2
    with pytest.raises(rp.EstimateError, match="Times are in years"):
        alone.survival(1825)
    with pytest.raises(rp.EstimateError, match="last follow-up is at 2 years"):
        rp.net_survival(small([1, 2, 2], [1, 1, 0])).survival(3)


def test_a_young_cohort_that_ends_with_a_death_is_doubted():
    net = rp.net_survival(small([0.2, 0.5, 0.7, 0.9], [0, 0, 0, 1]))
    with pytest.warns(rp.StatisticalWarning, match="died out although most of its patients left alive: it ends at 0.9"):
        close(net.survival(5).estimate, 0, 0)


def test_follow_up_cut_at_years_of_365_days():
    cohort = small([100, 200, 1825, 1825], [1, 1, 0, 0], options={"time_unit": "days"})
    net = rp.net_survival(cohort)
    close(net.survival(5).estimate, np.exp(182.5 / YEAR) / 2, 1e-12)
    assert net.counts(5).at_risk[0] == 2 and rp.crude_mortality(cohort).probability(5).estimate.notna().all()
    with pytest.raises(rp.EstimateError, match="No estimate is possible"):
        net.survival(5.01)


@pytest.mark.parametrize("options", [{}, {"cause": "cause", "disease": "disease"}])
@pytest.mark.filterwarnings("ignore::relpseudo.DataWarning")
def test_no_deaths_are_said_and_leave_an_interval(options):
    cohort = small([5.5] * 10, 0, options=options, cause="censored")
    with pytest.warns(rp.StatisticalWarning, match="There are no deaths up to 5 years") as caught:
        frame = rp.survival_measures(cohort).estimates([1, 5])
    assert len(caught) == 1 and (frame.upper - frame.lower > 0.005).all()
    with pytest.warns(rp.StatisticalWarning, match="no deaths"):
        close(rp.net_survival(cohort).overall(5)[NUMBERS], [[1, 0, 0.025 ** (1 / 10), 1]], 1e-12)


def test_a_probability_below_zero_is_explained():
    with pytest.warns(rp.StatisticalWarning, match="below zero at 5 years, because fewer patients died than"):
        close(rp.crude_mortality(small([4] + [5] * 9, [1] + [0] * 9)).probability(5).estimate[0], 0.1 - 0.49, 1e-12)


def test_counts_and_the_life_table_by_hand():
    cohort = small([0, 0.5, 1, 1, 1.5, 2.5], [1, 0, 1, 0, 1, 0], entry=[0, 0, 0, 0, 1, 0.2], options={"entry": "entry"})
    net = rp.net_survival(cohort)
    counts = net.counts([0, 1, 2, 7])
    assert counts.to_dict("list") == {
        "time": [0, 1, 2, 7],
        "patients": [6] * 4,
        "deaths": [1, 2, 3, 3],
        "at_risk": [4, 3, 1, 0],
    }
    table = net.life_table([1, 2])
    assert table[["at_risk", "deaths", "withdrawn", "entered"]].to_numpy().tolist() == [[4, 2, 2, 2], [2, 1, 0, 0]]
    close(table[["start", "end", "interval_observed", "observed"]], [[0, 1, 1 / 2, 1 / 2], [1, 2, 1 / 2, 1 / 4]], 1e-14)
    close(table[["interval_expected", "net"]].T, [np.exp([-0.1, -0.1]), np.exp([0.1, 0.2]) / [2, 4]], 1e-12)
    assert list(net.survival(2, given=1))[-2:] == ["upper", "given"] and "given" not in net.survival(2)


def test_medians_by_hand():
    # Net survival is exp(0.1 t) times 3/4, 1/2, 1/4: 0.61 after the second death, and 0.37 after the third.
    net = rp.net_survival(small([1, 2, 4, 6, 1, 9, 9], [1, 1, 1, 0, 1, 0, 0], g=[0] * 4 + [1] * 3), "g")
    close(net.median().estimate, [4, np.nan], 1e-12)
    close(net.median(measure="overall").estimate, [3, np.nan], 1e-12)


@pytest.mark.parametrize("weights", [None, "w"])
def test_a_medians_limits_are_where_the_bands_reach_a_half(weights):
    data = rp.simulate_cohort(1200, seed=1).assign(w=np.arange(1200) % 3 + 1)
    net = rp.net_survival(cohort_of(data, weights=weights))
    curve, median = net.overall(data.time[data.dead == 1], 0.9), net.median(0.9, measure="overall")
    close(median, [[curve.time[curve[name] <= 0.5].min() for name in median]], 1e-12)
    assert median.notna().all(axis=None)


def test_no_cell_spoils_the_table(data):
    odd = {
        "child": ([3, 2], [1, 0], 5),
        "gap": ([6, 6], [1, 0], 50),
        "short": ([2, 3, 6, 6], [1, 0, 1, 0], [50, 50, 80, 80]),
        "well": ([6] * 4, 0, [5, 50, 50, 80]),
    }
    rows = [pd.DataFrame({"g": g, "time": time, "dead": dead, "age": age}) for g, (time, dead, age) in odd.items()]
    patients = pd.concat([data.assign(g="all"), *rows]).assign(sex=1, diagnosed=2001.5)
    standard = {15: 1, 70: 1}
    report = rp.registry_report(cohort_of(patients), "g", [5, 40], standard)
    table = report.estimates.query("time == 5")
    alone = rp.survival_measures(cohort_of(patients.query("g == 'all'")), standard=standard).estimates(5)
    close(table.query("g == 'all'")[NUMBERS], alone[NUMBERS], 1e-12)
    first = table.groupby("g").head(1).set_index("g")
    assert first.estimate.notna().tolist() == [True, False, False, False, True]
    assert first.note.tolist()[:3] == [
        "",
        "2 patients younger than 15 left out. No patient is old enough for the standard.",
        "No patient aged 70+.",
    ]
    assert "Follow-up ends at 3 years (age 15-69)" in first.note["short"] and "No deaths" in first.note["well"]
    assert "1 patient younger than 15" in first.note["well"] and first.patients.tolist() == [400, 0, 2, 4, 3]
    assert (report.medians.note != "").tolist()[2:] == [True] * 8

    individual = rp.registry_report(cohort_of(patients), "g", 5, standard, weighting="individual").estimates
    assert individual.groupby("g").head(1).estimate.notna().tolist() == [True, False, True, True, True]
    children = rp.registry_report(cohort_of(patients.query("g == 'child'")), None, 5, standard)
    assert children.estimates.estimate.isna().all() and children.medians.estimate.isna().all()
    with pytest.warns(rp.StatisticalWarning, match="age group 70\\+. The other ages share its weight"):
        rp.net_survival(cohort_of(patients.query("g == 'gap'")), standard=standard, weighting="individual")


def test_a_landmark_is_named(data):
    cohort = cohort_of(data).landmark(1)
    for make in (rp.net_survival, rp.crude_mortality, rp.survival_measures):
        assert "from a landmark 1 year after diagnosis" in repr(make(cohort))
        assert make(cohort).plot().get_xlabel().startswith("Time since the landmark, 1 year after")
    assert "landmark 1 year" in rp.compare_net_survival(cohort, "sex").summary().heading[0]


@pytest.mark.parametrize("make", [rp.net_survival, rp.crude_mortality])
def test_sixteen_groups_with_their_numbers_at_risk(make, data):
    data = data.assign(g=data.index % 16)
    ax = make(cohort_of(data), "g").plot(until=5, at_risk=True)
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().x0 >= ax.get_window_extent().x1
    assert len({line.get_color() for line in ax.lines if len(line.get_xdata())}) == 16
    written = [text.get_text() for text in ax.texts]
    row = written[written.index("g = 3") + 1 :][:6]
    assert row == [str((data.time[data.g == 3] >= t).sum()) for t in range(6)]


# Colon cancer in Finland, the sample data of Stata's strs


@pytest.fixture(scope="module")
def colon(shared):
    table = rp.read_ratetable(shared / "life_tables" / "strs_popmort.dta")
    data = rp.read_cohort(shared / "cohorts" / "strs_colon.dta")

    def cohort(query="age >= 0", dates=False):
        follow_up = {"exit": "exit"} if dates else {"time": "surv_mm", "time_unit": "months"}
        columns = {"event": "status", "dead": [1, 2], "alive": [0, 4], "age": "age", "date": "dx", "completed": ()}
        return rp.Cohort(data.query(query), table, **columns, **follow_up)

    return cohort


@tiny
def test_distant_colon_cancer_of_1978(colon):
    close(
        rp.net_survival(colon("stage == 3 and yydx == 1978 and age < 90"), standard="icss1").survival(5).estimate,
        0.087,
        5e-4,
    )


def our_figure(colon, row):
    """Our value for a row of the published figures."""
    words = row.quantity.split()
    chosen = ["age >= 0", "stage == 1" * ("stage 1" in row.data), "yydx < 1985" * ("1975-84" in row.data)]
    chosen += [f"sex == {code}" for code, sex in [(1, "male"), (2, "female")] if sex in words]
    method = "ederer2" if "II" in words else "ederer1" if "I" in words else "pohar-perme"
    icss1 = {0: 7, 45: 12, 55: 23, 65: 29, 75: 29}  # There, the youngest group has no lower limit
    options = {"standard": icss1, "weighting": "individual"} if "standardised" in words else {}
    cohort = colon(" and ".join(filter(None, chosen)), dates="exit dates" in row.settings)
    frame = rp.net_survival(cohort, method=method, **options).survival(
        int(words[-1][:-1]), given=1 if "conditional" in words else None
    )
    return frame[words[-2] if words[-2] in frame else "estimate"][0]


@pytest.mark.filterwarnings("ignore::relpseudo.RelpseudoWarning")
def test_statas_published_figures(shared, colon):
    published = pd.read_csv(shared / "stata_published.csv")
    published["ours"] = [our_figure(colon, row) for row in published.itertuples()]
    print(published.assign(difference=published.ours - published.value).iloc[:, 1:].round(4).to_csv(index=False))
    stpp = published.settings.str.startswith("stpp")
    close(published.ours[stpp], published.value[stpp], 0.002)
    close(published.ours[~stpp], published.value[~stpp], 0.004)
