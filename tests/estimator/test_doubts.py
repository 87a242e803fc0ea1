"""Estimates that would look surer than they are: each doubt reaches the warnings, the summary and the report."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import close, cohort_of

import relpseudo as rp
from relpseudo.simulation.registries import Registry, gompertz_table

FLAT = rp.RateTable.from_frame(pd.DataFrame({"age": "0+", "year": [1990, 2030], "rate": 0.1}))
NO_DEATHS = rp.RateTable.from_frame(pd.DataFrame({"age": "0+", "year": [1990, 2030], "rate": 1e-15}))
Z = 1.959963984540054
pytestmark = pytest.mark.filterwarnings("ignore::relpseudo.DataWarning")


def said(call, *args, **options):
    """What a call returns, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always", category=rp.StatisticalWarning) as caught:
        result = call(*args, **options)
    return result, " ".join(str(each.message) for each in caught if each.category is rp.StatisticalWarning)


def frame(time, dead, age=70.5, diagnosed=2000.3, **columns):
    return pd.DataFrame({"time": time, "dead": dead, "age": age, "diagnosed": diagnosed, **columns})


def every_estimate(cohort, time, by=None, given=0.05, **options):
    """Each way to ask for an estimate: its frame, and its warnings."""
    net, crude = said(rp.net_survival, cohort, by, **options)[0], said(rp.crude_mortality, cohort, by, **options)[0]
    return {
        "net": said(net.survival, time),
        "conditional": said(net.survival, time, given=given),
        "ederer2": said(said(rp.net_survival, cohort, by, "ederer2", **options)[0].survival, time),
        "overall": said(net.overall, time),
        "probability": said(crude.probability, time),
        "years_lost": said(crude.years_lost, time),
        "measures": said(said(rp.survival_measures, cohort, by, **options)[0].estimates, time),
    }


# A thin age group


def three_young(young=3):
    """The young all live, and half of 300 old patients die."""
    return pd.concat([frame([1.2] * young, 0, 30.5), frame([0.7, 1.2] * 150, [1, 0] * 150)], ignore_index=True)


@pytest.mark.parametrize("weighting", ["strata", "individual"])
def test_a_thin_age_group_lends_its_own_limits(weighting, tmp_path):
    cohort, how = cohort_of(three_young(), NO_DEATHS), {"standard": {15: 1, 45: 1}, "weighting": weighting}
    found = every_estimate(cohort, 1, **how)
    assert all("3 patients aged 15-44" in words for _, words in found.values())
    young = 1 - 0.025 ** (1 / 3)  # Clopper and Pearson's, for no death among three
    close(found["overall"][0].lower, 0.75 - np.hypot(young, 0.5 - 0.5 * np.exp(-Z / np.sqrt(300))) / 2, 1e-9)
    close(found["net"][0].lower, 0.75 - np.hypot(young, 0.5 - 0.5 * np.exp(-Z / np.sqrt(600))) / 2, 1e-9)
    close(found["probability"][0].upper[0], 0.25 + np.hypot(young, Z * 0.5 / np.sqrt(299)) / 2, 1e-9)

    said(rp.survival_measures(cohort, **how).summary, 1)[0].save(tmp_path / "table.csv")
    assert "An age group is thin" in (tmp_path / "table.csv").read_text()
    assert "An age group is thin" in said(rp.net_survival(cohort, **how).median)[1]
    assert "An age group is thin" in said(rp.net_survival(cohort, **how).plot)[1]
    report = rp.registry_report(cohort, times=1, given=0.5, **how)
    for table in (report.estimates, report.conditional, report.medians, report.trends[:1]):
        assert table.note.str.contains(r"Fewer than 10 patients in an age group \(15-44\)").all()
    close(report.estimates.lower[0], found["net"][0].lower, 1e-12)


def test_an_age_group_can_be_thin_among_the_survivors_alone():
    data = pd.concat([three_young(), frame([0.2] * 20, 1, 30.5)])
    net = rp.net_survival(cohort_of(data, NO_DEATHS), standard={15: 1, 45: 1})
    assert said(net.survival, 1)[1] == ""
    assert "3 patients aged 15-44 who outlive 0.5 years" in said(net.survival, 1, given=0.5)[1]


def test_an_empty_age_group_could_have_any_survival():
    cohort = cohort_of(three_young(0), NO_DEATHS)
    measures = said(rp.survival_measures, cohort, standard={15: 1, 45: 1}, weighting="individual")[0]
    net = said(measures.estimates, 1)[0].iloc[0]
    assert net.lower < 0.25 and net.upper > 0.75
    assert "no patient aged 15-44" in said(measures.summary, 1)[0].warnings[0]


def test_full_age_groups_keep_the_usual_interval():
    net = rp.net_survival(cohort_of(rp.simulate_cohort(3000, seed=1)), standard={0: 1, 65: 1}).survival([1, 5])
    close(np.log(net.upper / net.estimate), Z * net.se / net.estimate, 1e-12)


def test_a_tiny_group_that_died_out_leaves_room_for_survivors():
    disease = rp.crude_mortality(cohort_of(frame([0.05, 0.1, 2], 1), FLAT)).probability(3).iloc[0]
    assert -0.01 < disease.lower < 0.025 ** (1 / 3) and disease.upper <= 1


# A curve at zero, under a closing date


def recent_lethal():
    """Closed in 2015. The longest follow-up of `cut` ends in a death, and all of `gone` die."""
    cut = frame([0.1] * 10 + [0.5, 3], [1] * 10 + [0, 1], diagnosed=[2010] * 10 + [2014.5, 2011], site="cut")
    gone = frame(np.linspace(0.1, 2, 12), 1, diagnosed=2012, site="gone")
    return pd.concat([cut, gone], ignore_index=True)


@pytest.mark.parametrize("closing", [2015, None])
@pytest.mark.parametrize("options", [{}, {"standard": {0: 1}}, {"standard": {0: 1}, "weighting": "individual"}])
def test_no_zero_where_nobody_could_be_followed(closing, options):
    cohort = cohort_of(recent_lethal(), FLAT, closing=closing)
    for name, (found, words) in every_estimate(cohort, [4.5, 10], "site", **options).items():
        assert found.estimate.isna().equals((found.site == "cut") & (found.time == 10)), name
        assert "site = cut" in words and "cannot go beyond 5 years" in words
    report = rp.registry_report(cohort, "site", [4.5, 10], **options)
    for table in (report.estimates, report.conditional.query("site == 'gone'"), report.trends):
        blank = (table.site == "cut") & (table.time == 10)
        assert table.estimate.isna().equals(blank) and table.note[blank].str.contains("cannot go beyond").all()
    with pytest.raises(rp.EstimateError, match="No estimate is possible at 10 years"):
        rp.net_survival(cohort_of(recent_lethal().query("site == 'cut'"), FLAT, closing=closing)).survival(10)


def test_no_zero_beyond_a_common_cut_off():
    data = frame(
        [1, 2, 5, 5, 1, 2], [0, 1, 0, 0, 1, 1], diagnosed=[1995, 1995, 2010, 2010, 2000, 2000], g=list("aabbcc")
    )
    found = said(rp.net_survival(cohort_of(data, FLAT), "g").overall, [5, 10])[0]
    close(found.estimate, [0, np.nan, 1, np.nan, 0, 0], 0)


# One death that counts for many


def test_a_large_step_is_doubted_and_is_no_median():
    # Ten of sixty die, and then one of the last two: survival goes from 5/6 to 5/12.
    cohort = cohort_of(frame([*np.linspace(0.1, 0.9, 58), 2.2, 3.3], [1] * 10 + [0] * 48 + [1, 0]), NO_DEATHS)
    assert not any(words for _, words in every_estimate(cohort, 2).values())
    assert all("takes off 0.42 by 3 years" in words for _, words in every_estimate(cohort, 3).values())
    for measure in ("net", "overall"):
        median, words = said(rp.net_survival(cohort).median, measure=measure)
        assert np.isnan(median.estimate[0]) and "only through one death, at 2.2 years" in words
    report = rp.registry_report(cohort, times=[2, 3])
    assert report.estimates.note.str.contains("one death").equals(report.estimates.time == 3)
    assert report.medians.estimate.isna().all() and report.medians.note.str.contains("No median").all()


def test_many_deaths_on_one_day_are_no_large_step():
    net = rp.net_survival(cohort_of(frame([1.1] * 40 + [2.2] * 20, [1] * 40 + [0] * 20), NO_DEATHS))
    close([net.survival(2).estimate, net.median().estimate], [[1 / 3], [1.1]], 1e-12)


def test_melanoma_in_men_of_1975(shared):
    data = rp.read_cohort(shared / "cohorts" / "strs_melanoma.dta").query("sex == 1 and age >= 15 and yydx < 1980")
    table = rp.read_ratetable(shared / "life_tables" / "strs_popmort.dta")
    cohort = rp.Cohort(data, table, exit="exit", event="status", dead=[1, 2], age="age", date="dx", completed=())
    net = rp.net_survival(cohort, standard="icss2")
    assert said(net.survival, 10)[1] == "" and "One death moves the estimate" in said(net.survival, 20)[1]
    median, words = said(net.median)
    assert np.isnan(median.estimate[0]) and "only through one death" in words
    report = rp.registry_report(cohort, times=20, standard="icss2")
    assert "one death" in report.estimates.note[0] and report.medians.estimate.isna().tolist() == [False, True]


def test_a_median_says_by_when_it_is_not_reached_and_why():
    old = frame(np.linspace(0.02, 4, 200), 1)
    cohort = cohort_of(pd.concat([old, frame([0.4, 0.9], 0, 30.5)]), NO_DEATHS)
    median, words = said(rp.net_survival(cohort, standard={15: 1, 45: 9}).median)
    assert np.isnan(median.estimate[0]) and "for age 15-44, it is not reached by 0.9 years" in words
    notes = rp.registry_report(cohort, standard={15: 1, 45: 9}).medians.note
    assert notes.str.endswith("Not reached by 0.9 years, where follow-up ends (age 15-44).").all()
    well = cohort_of(frame([1.1] * 10 + [6.5] * 30, [1] * 10 + [0] * 30), NO_DEATHS)
    assert np.isnan(rp.net_survival(well).median().estimate[0])
    assert set(rp.registry_report(well).medians.note) == {"Not reached by 6.5 years, where follow-up ends."}


# A rise


def no_deaths_after(years, n, rng):
    """Half die at once, and the others as the life table says, but only for so many years."""
    death = np.where(np.arange(n) % 2, rng.uniform(0, 1, n), rng.exponential(10, n))
    death[death > years] = np.inf
    return frame(
        np.minimum(death, 10.2),
        death < 10.2,
        rng.uniform(50, 80, n),
        entry=(np.arange(n) % 8 == 0) * death.clip(0, 2) / 2,
    )


@pytest.mark.parametrize(
    "columns, options",
    [({}, {}), ({"entry": "entry"}, {}), ({}, {"standard": {0: 1, 65: 3}, "weighting": "individual"})],
)
def test_a_rise_beyond_chance(columns, options):
    cohort = cohort_of(no_deaths_after(5, 1000, np.random.default_rng(1)), FLAT, **columns)
    assert not any(words for _, words in every_estimate(cohort, 5, **options).values())
    found = every_estimate(cohort, 10, **options)
    assert [name for name, (_, words) in found.items() if "rises by more than chance" not in words] == ["overall"]
    table = rp.registry_report(cohort, times=[5, 10], **options).estimates
    assert table.note.str.contains("rises beyond chance").equals(table.time == 10)


def test_the_cured_seldom_seem_to_rise():
    data = no_deaths_after(20, 30_000, np.random.default_rng(2)).assign(g=np.arange(30_000) // 300)
    assert rp.registry_report(cohort_of(data, FLAT), "g", 10).estimates.note.str.contains("rises").mean() <= 0.01


@pytest.mark.filterwarnings("ignore::relpseudo.OutsideTableWarning")
def test_colonsim_rises(shared):
    data = rp.read_cohort(shared / "cohorts" / "colonsim.dta")
    table = rp.read_ratetable(shared / "life_tables" / "england_popmort_dep.dta")
    columns = {"time": "t", "age": "agediag", "date": "datediag", "origin": "1960-01-01"}
    net = rp.net_survival(cohort_of(data.assign(dep=data.dep.map({1: 0, 5: 1})), table, **columns), "dep")
    assert said(net.survival, 5)[1] == "" and "rises by more than chance" in said(net.survival, 10)[1]
    assert "rises by more than chance" in said(net.plot)[1]


# Follow-up in completed years


def test_completed_years_say_how_much_too_high_survival_is():
    rng = np.random.default_rng(1)
    death, lost = rng.exponential(1 / 0.2, 40_000), rng.uniform(0, 12, 40_000)
    data = frame(np.floor(np.minimum(death, lost)), death < lost)
    cohort = cohort_of(data, FLAT, completed="time")
    found = every_estimate(cohort, 5, given=1)
    assert all("Follow-up is in whole years" in words for _, words in found.values())
    net, words = found["net"]
    stated = float(words.partition("by about ")[2].partition("%")[0]) / 100
    assert stated > 0.04 and abs(net.estimate[0] / (1 + stated) - np.exp(-0.5)) < 3 * net.se[0]
    assert rp.registry_report(cohort, times=5).estimates.note.str.contains("whole years").all()
    assert "whole years" in said(rp.net_survival(cohort_of(data.assign(time=data.time + 0.5), FLAT)).survival, 5)[1]

    months = data.assign(time=np.floor(12 * np.minimum(death, lost)))
    rp.net_survival(cohort_of(months, FLAT, time_unit="months", completed="time")).survival(5)
    nobody_lost = frame(np.floor(death.clip(0, 6)), death < 6)
    rp.net_survival(cohort_of(nobody_lost, FLAT, completed="time")).survival(5)


# Birthdays


@pytest.mark.parametrize("landmark", [0, 0.25])
@pytest.mark.parametrize("age", [15, 45, 55, 65, 75])
def test_age_groups_follow_birthdays(age, landmark):
    born = pd.Series(pd.to_datetime([f"{year}-{day}" for year in range(1928, 1932) for day in ("01-15", "06-01")]))
    birthday = born + pd.DateOffset(years=age)
    eve = birthday - pd.Timedelta(days=1)
    # Those diagnosed on the eve die, and those on the birthday live: survival is the older group's weight.
    data = pd.concat([frame(0.5, 1, diagnosed=eve, born=born), frame(1.5, 0, diagnosed=birthday, born=born)])
    table = rp.RateTable.from_frame(pd.DataFrame({"age": "0+", "year": [1930, 2030], "rate": 0.01}))
    cohort = cohort_of(data, table, age=None, birth="born", completed=())
    for weighting in ("strata", "individual"):
        net = rp.net_survival(cohort.landmark(landmark), standard={0: 1, age: 3}, weighting=weighting)
        close(said(net.overall, 1)[0].estimate, 0.75, 1e-12)
    report = rp.registry_report(cohort, times=1, standard={age: 1})
    assert report.patients[["patients", "deaths"]].to_numpy().tolist() == [[8, 0]]


# No false alarms


@pytest.mark.parametrize("alpha, standard", [(0.02, "icss2"), (0.15, "icss1"), (0.6, "icss1")])
def test_a_clean_cohort_of_5000_has_no_warning(alpha, standard):
    data = Registry(5000, excess=True, alpha=alpha, ages=(66, 12)).draw(np.random.default_rng(1))
    cohort = cohort_of(data, gompertz_table(), date="year", closing=2015)
    for options in ({}, {"standard": standard}, {"standard": standard, "weighting": "individual"}):
        found = every_estimate(cohort, [1, 5, 10], given=1, **options)
        assert not any(words for _, words in found.values())
        assert said(rp.net_survival(cohort, **options).median)[1] == ""
