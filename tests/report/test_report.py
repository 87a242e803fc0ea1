"""The registry's report: the estimators' numbers, a reason for each gap, and nothing that suppression should hide."""

import re
from html import unescape
from zipfile import ZipFile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import close, cohort_of

import relpseudo as rp
from relpseudo.report.registry import choices_of

VALUES, COUNTS = ["estimate", "se", "lower", "upper"], ["patients", "deaths", "at_risk"]
LABELS = ["=1+1", "<b>", "a_b & c"]


@pytest.fixture(scope="module")
def registry():
    rng = np.random.default_rng(7)
    data = rp.simulate_cohort(2400, seed=2, ages=rng.uniform(20, 85, 2400), years=(2000, 2010), follow_up=12)
    return data.assign(site=np.tile(["colon", "skin"], 1200)).set_axis(np.arange(2400) // 3)


def closed(data, **changes):
    return cohort_of(data, closing=2011, **changes)


def rows_of(report, measure, **keys):
    frame = report.estimates
    return frame[(frame[["measure", *keys]] == [measure, *keys.values()]).all(axis=1)]


def saved(report, folder):
    """The page's words, its source, and the workbook's cells."""
    report.save(folder)
    source = (folder / "report.html").read_text("utf-8")
    words = unescape(re.sub(r"<[^>]*>", " ", source.partition("<body>")[2]))
    cells = [cell for sheet in openpyxl.load_workbook(folder / "tables.xlsx") for row in sheet for cell in row]
    return words, source, [cell for cell in cells if cell.value is not None]


@pytest.mark.parametrize("weighting", ["strata", "individual"])
def test_each_site_has_the_estimates_of_its_own_standard(registry, weighting):
    data, standards = registry.assign(w=1.0 + registry.index % 2), {"colon": "icss1", "skin": "icss2"}
    report = rp.registry_report(closed(data, weights="w"), "site", [1, 5], standards, weighting=weighting, level=0.9)
    assert list(report.estimates) == ["site", "measure", "cause", "time", *VALUES, *COUNTS, "note"]
    for site, standard in standards.items():
        alone, how = closed(data[data.site == site], weights="w"), {"standard": standard, "weighting": weighting}
        net, crude = rp.net_survival(alone, **how), rp.crude_mortality(alone, **how)
        expected = {"net_survival": net.survival, "probability": crude.probability, "years_lost": crude.years_lost}
        for measure, method in expected.items():
            close(rows_of(report, measure, site=site)[VALUES], method([1, 5], 0.9)[VALUES], 1e-10)
        close(report.conditional.query("site == @site")[VALUES], net.survival(5, 0.9, given=1)[VALUES], 1e-10)
    assert re.search(r"Standard 1 .* for site colon and .*Standard 2 .* for site skin.*90%.*relpseudo", report.methods)


def test_counts_and_medians_by_hand():
    data = pd.DataFrame(
        {"time": [0, 1, 1, 2, 3, 4], "dead": [1, 1, 0, 1, 0, 1], "age": 50.5, "diagnosed": 2000.5, "sex": 1}
    )
    report = rp.registry_report(cohort_of(data), times=[1, 2.5])
    assert rows_of(report, "net_survival")[COUNTS].to_numpy().tolist() == [[6, 2, 5], [6, 3, 2]]
    assert report.medians.set_index("measure").estimate["overall_survival"] == 2  # 5/6, 2/3, then 4/9
    assert report.patients.loc[0, ["deaths", "person_years"]].tolist() == pytest.approx([4, 11], abs=1e-12)
    assert report.estimates.note.str.contains("Fewer than 10 patients").all()


def test_trends_are_cohort_and_period_estimates(registry):
    report = rp.registry_report(closed(registry), ["site", "period"], [1, 8])
    assert report.patients.period.tolist() == ["2000-2004", "2005-2009"] * 2
    trends = report.trends.set_index(["approach", "period"]).sort_index(kind="stable")
    early = rp.net_survival(closed(registry[registry.diagnosed < "2005"]), "site").survival([1, 8])
    recent = rp.net_survival(closed(registry, period=(2005, 2010)), "site").survival([1, 8])
    close(trends.loc["cohort", "2000-2004"][VALUES], early[VALUES], 1e-10)
    close(trends.loc["period", "2005-2009"][VALUES], recent[VALUES], 1e-10)
    unknown = trends.loc["cohort", "2005-2009"].query("time == 8")
    assert unknown.estimate.isna().all() and unknown.note.str.contains("ollow-up").all()


def test_a_column_called_period_is_the_users_own(registry):
    data = registry.assign(period=np.where(registry.diagnosed < "2003", 1, 2))
    data.attrs["value_labels"] = {"period": {1: "early", 2: "late"}}
    report = rp.registry_report(closed(data), "period", 1)
    assert report.trends.period.tolist() == [1, 2, "2005-2009"]
    close(report.trends.estimate[:2], rows_of(report, "net_survival").estimate, 1e-12)


def test_one_cell_spoils_no_other(registry, tmp_path):
    old = registry[registry.age > 45].head(200).assign(site="old")
    children, alone = registry.head(4).assign(site="children", age=[1, 5, 9, 14.9]), registry.head(1).assign(site="one")
    extra = [
        old,
        children,
        alone,
        registry.head(2).assign(age=[3, 4.5], site="skin"),
        registry.head(300).assign(site=None),
    ]
    data = pd.concat([registry, *extra]).assign(id=lambda frame: range(len(frame)))
    report = rp.registry_report(closed(data, id="id"), "site", [1, 5, 50], "icss1")
    frame, clean = report.estimates, rp.registry_report(closed(registry), "site", [1, 5], "icss1").estimates
    assert len(frame) == 6 * 5 * 3 and (frame.note[frame.estimate.isna()] != "").all()
    close(frame.query("site in ['colon', 'skin'] and time < 50")[VALUES + COUNTS], clean[VALUES + COUNTS], 1e-10)
    notes = frame.groupby("site", observed=True).note.first()
    assert "15-44" in notes["old"] and "old enough" in notes["children"] and notes["colon"] == ""
    assert notes["skin"] == "2 patients younger than 15 left out."
    assert report.exclusions.rows.tolist() == [len(data), 6, len(data) - 6]
    assert report.patients.set_index("site").patients["(missing)"] == 300
    assert not re.search(r"\b(nan|None|NA)\b", saved(report, tmp_path)[1])


def test_recorded_causes_without_a_life_table(registry, tmp_path):
    cohort = rp.Cohort(registry, time="time", event="dead", age="age", date="diagnosed", cause="cause")
    report = rp.registry_report(cohort, times=5)
    close(rows_of(report, "probability").estimate, rp.crude_mortality(cohort).probability(5).estimate, 1e-12)
    assert "needs a life table" in rows_of(report, "net_survival").note.item()
    assert "Aalen-Johansen" in saved(report, tmp_path)[0] and "Pohar" not in report.methods


@pytest.mark.parametrize("by", [["site"], ["site", "period"]])
def test_files_do_not_depend_on_what_is_suppressed(registry, tmp_path, by):
    """Whether 3 or 8 patients are hidden, and whatever became of them, not a word or a number changes."""
    found = []
    for size in (3, 8):
        rare = (
            registry[registry.diagnosed > "2005"]
            .tail(size)
            .assign(site="rare", age=60.1 + size, dead=size % 2, time=0.5)
        )
        data = pd.concat(
            [
                registry,
                rare,
                registry.head(size).assign(age=-1),
                registry.iloc[[0] * size].assign(age=np.arange(size) + 0.5),
            ]
        )
        check = rp.check_cohort(data, rp.us_ratetable(), time="time", event="dead", age="age", date="diagnosed")
        report = rp.registry_report(closed(check.kept), by, [1, 5], {15: 1, 60: 1}, 10, check=check)
        _, source, cells = saved(report, tmp_path / str(size))
        found.append([source, [cell.value for cell in cells], (tmp_path / str(size) / "estimates.csv").read_text()])
    assert found[0] == found[1]
    hidden = report.estimates.query("site == 'rare'")
    assert hidden[VALUES + COUNTS].isna().all(axis=None) and set(hidden.note) == {"Suppressed: fewer than 10 patients."}
    assert report.exclusions.rows.tolist() == ["withheld", "fewer than 10", "fewer than 10", "withheld", 2400]


def test_a_hidden_period_cannot_be_had_by_subtraction(registry):
    late = (registry.diagnosed > "2005") & (registry.site == "skin")
    data = pd.concat([registry[~late], registry[late].head(4)])
    report = rp.registry_report(closed(data), "site", 1, suppress=10)
    assert "tells roughly how large a group is" in report.methods
    trends = report.trends.set_index("site")
    assert trends.loc["skin", COUNTS].isna().all(axis=None) and trends.loc["colon", COUNTS].notna().all(axis=None)
    assert trends.estimate["skin"].notna().tolist() == [True, False, True]


def test_everything_suppressed_still_saves(registry, tmp_path):
    report = rp.registry_report(closed(registry), "site", suppress=5000)
    assert report.estimates.estimate.isna().all() and "<svg" not in saved(report, tmp_path)[1]


def test_the_files(registry, tmp_path):
    data = registry.assign(**{"time ": LABELS * 800, "note": 1, "name": [f"Patient{k}" for k in range(2400)]})
    report = rp.registry_report(closed(data), ["time ", "note"], [1, 5], title="<b>A & B", remarks="=2+2")
    words, source, cells = saved(report, tmp_path)
    values = [cell.value for cell in cells]
    assert all(label in words and label in values for label in [*LABELS, "<b>A & B", "=2+2"])
    assert "<b>A" not in source and "f" not in {cell.data_type for cell in cells}
    assert not re.search(r"Patient\d|https?:|<script|src=", source + str(values))
    assert len(re.findall("<h2>", source)) == 6 and len(re.findall('role="img"', source)) == 3 + 3 * 3
    written, first = pd.read_csv(tmp_path / "estimates.csv"), report.estimates.iloc[0]
    assert set(written["time "]) == {"'=1+1", *LABELS[1:]} and list(written)[:2] == ["time ", "note_data"]
    close(written[VALUES + COUNTS], report.estimates[VALUES + COUNTS], 1e-14)
    assert re.search(rf"{100 * first.estimate:.1f} +\({100 * first.lower:.1f} to {100 * first.upper:.1f}\)", words)
    sheet = pd.read_excel(tmp_path / "tables.xlsx", "Net survival", header=3, engine="openpyxl")
    close(sheet.Estimate, rows_of(report, "net_survival").estimate, 1e-14)


@pytest.mark.parametrize(
    "settings, phrase",
    [
        ({"by": "age"}, "continuous"),
        ({"by": "stage"}, "no column 'stage'"),
        ({"suppress": -1}, "whole number"),
        ({"periods": 0}, "width in whole years"),
        ({"weighting": "individual"}, "Name the standard="),
        ({"by": "site", "standard": {"colon": "icss1"}}, "none for 'skin'"),
        ({"by": "site", "standard": {"colon": "icss1", "skn": "icss2"}}, "spelling"),
        ({"by": ["sex", "code"], "standard": {1: "icss1", 2: "icss2"}}, "standard_by="),
        ({"check": "yes"}, "check_cohort"),
        ({"by": "site", "totals": "sex"}, "which by= does not"),
        ({"by": "copies", "totals": "copies"}, "label of a total"),
        ({"by": "site", "totals": "site", "standard": {"colon": "icss1", "skin": "icss2"}}, "under the name 'All'"),
        ({"by": "site", "totals": "site", "standard": {"skin": None, "*": "icss2"}}, "start at the same age"),
        ({"by": "sex", "standard": "icss"}, "needs a column of sites"),
        ({"by": "sex", "standard": "icss", "standard_by": "sex"}, "no site whose standard is known"),
        ({"by": "agegrp", "standard": "icss1"}, "age_groups=True"),
        ({"compare": "agegrp", "standard": "icss1"}, "age_groups=True"),
        ({"age_groups": [15, 65]}, "True or False"),
        ({"compare": "region"}, "no column 'region' for compare="),
        ({"compare": "copies"}, "nothing to compare"),
        ({"window": (2005, 2005)}, "window=.* a later end"),
        ({"window": (1980, 1985)}, "Nobody is followed"),
        ({"background": "Norway"}, "must be a RateTable"),
    ],
)
def test_refused(registry, settings, phrase):
    data = registry.assign(code=registry.sex, copies="All", agegrp=np.digitize(registry.age, [45, 60, 75]))
    with pytest.raises(rp.EstimateError, match=phrase):
        rp.registry_report(closed(data), **settings)


def test_a_landmark_is_refused(registry):
    with pytest.raises(rp.EstimateError, match="given="):
        rp.registry_report(closed(registry).landmark(1))


def test_the_methods_count_deaths_on_day_zero():
    data = rp.simulate_cohort(300, seed=3)
    data.loc[:11, ["time", "dead"]] = 0, 1
    for suppress, count in ((0, "12"), (20, "fewer than 20")):
        assert (
            f"Deaths on day zero: {count}." in rp.registry_report(cohort_of(data), times=1, suppress=suppress).methods
        )


# Totals, ages, windows and backgrounds


def test_totals_and_age_groups_are_the_estimates_of_their_own_patients(registry):
    data = registry.assign(site=np.where(registry.site == "skin", "Melanoma", "Colon"), w=1.0 + registry.index % 2)
    options = {"totals": ["sex", "site"], "age_groups": True}
    report = rp.registry_report(closed(data, weights="w"), ["site", "sex"], 5, "icss", **options)
    assert report.patients.patients[0] == report.exclusions.rows.iloc[-1] == 2400 and len(report.patients) == 9
    assert list(report.by_age) == ["site", "sex", "age_group", *list(report.estimates)[2:]]
    assert report.by_age.age_group.unique().tolist() == ["15-44", "45-54", "55-64", "65-74", "75+"]
    for site, sex, standard in [("All", "All", "icss1"), ("Melanoma", "All", "icss2"), ("All", 2, "icss1")]:
        own = data[((data.site == site) | (site == "All")) & ((data.sex == sex) | (sex == "All"))]
        for frame, rows, weights in [(report.estimates, own, standard), (report.by_age, own[own.age >= 75], None)]:
            alone, frame = closed(rows, weights="w"), frame if weights else frame[frame.age_group == "75+"]
            net, crude = rp.net_survival(alone, standard=weights), rp.crude_mortality(alone, standard=weights)
            expected = pd.concat([net.survival(5), crude.probability(5), crude.years_lost(5)])
            found = frame[(frame.site == site) & (frame.sex == sex)]
            close(found[VALUES], expected[VALUES], 1e-10)
            assert (found.patients == len(rows)).all()
        overall = rp.net_survival(closed(own, weights="w"), standard=standard).overall(5)
        close(report.overall.query("site == @site and sex == @sex")[VALUES], overall[VALUES], 1e-10)
    recent = rp.net_survival(closed(data, weights="w", period=(2005, 2010)), standard="icss1").survival(5)
    close(report.trends.query("approach == 'period'")[VALUES][:1], recent[VALUES], 1e-10)


@pytest.mark.parametrize("date", ["diagnosed", "year"])
def test_a_window_takes_in_the_last_year_of_follow_up(registry, date):
    trends = rp.registry_report(closed(registry, date=date), times=5, window=(2006, 2011)).trends
    alone = rp.net_survival(closed(registry, date=date, period=(2006, 2011))).survival(5)
    assert trends.period.tolist() == ["2000-2004", "2005-2009", "2006-2010"]
    close(trends[VALUES][2:], alone[VALUES], 1e-10)


def test_a_window_is_labelled_by_what_was_used(registry):
    early = registry[registry.diagnosed < "2005"]
    report = rp.registry_report(closed(early, period=(2003, 2008)), times=1)
    assert report.trends.period.iloc[-1] == "2003-2004" and "all follow-up in 2003-2004" in report.methods
    assert rp.registry_report(closed(early), times=1, window=(2008, 2020)).trends.period.iloc[-1] == "2008-2010"


def test_conditional_counts_are_the_survivors(registry):
    early = registry[registry.diagnosed < "2002"]
    found, left = rp.registry_report(cohort_of(early), times=5).conditional, early[early.time > 1]
    assert found.loc[0, ["patients", "deaths"]].tolist() == [len(left), left.dead[left.time <= 5].sum()]


def test_a_background_is_used_and_named(registry, tmp_path):
    cohort, table = closed(registry), rp.us_ratetable().select(sex="male")
    report = rp.registry_report(cohort, "sex", 5, age_groups=True, background=table)
    crude = rp.crude_mortality(cohort, "sex", background=table)
    close(rows_of(report, "probability")[VALUES], crude.probability(5)[VALUES], 1e-10)
    close(rows_of(report, "years_lost")[VALUES], crude.years_lost(5)[VALUES], 1e-10)
    close(rows_of(report, "net_survival")[VALUES], rp.net_survival(cohort, "sex").survival(5)[VALUES], 1e-10)
    old = rp.crude_mortality(closed(registry[registry.age >= 75]), "sex", background=table).probability(5)
    close(report.by_age.query("age_group == '75+' and measure == 'probability'")[VALUES], old[VALUES], 1e-10)
    source, written = saved(report, tmp_path)[1], pd.read_csv(tmp_path / "estimates.csv")
    assert list(written)[-1] == "background" and written.background.isna().equals(written.measure == "net_survival")
    assert len(re.findall("<h3>[^<]*with a common background", source)) == 2 and "sex = male" in report.methods
    named = [each.title for each in openpyxl.load_workbook(tmp_path / "tables.xlsx") if "common" in each["A1"].value]
    assert named == ["Crude probabilities", "Years lost", "Crude by age", "Years lost by age"]


def test_a_funnel_finds_the_odd_unit(registry, tmp_path):
    data = registry.assign(unit=np.tile(["a", "a", "a", "b", "b", "<c>"], 400))
    data["time"] = data.time.mask((data.unit == "<c>") & (data.dead == 1), data.time / 20)
    data.iloc[:3, data.columns.get_loc("unit")] = "tiny"
    report = rp.registry_report(closed(data), times=1, suppress=5, compare="unit")
    funnel = report.funnel.set_index("unit")
    close(funnel.pooled, [rp.net_survival(closed(data)).survival(1).estimate[0]] * 4, 1e-10)
    close(funnel.estimate["b"], rp.net_survival(closed(data[data.unit == "b"])).survival(1).estimate[0], 1e-10)
    assert funnel.outside["<c>"] and funnel.loc["tiny", ["estimate", "se", "lower_95"]].isna().all()
    assert (np.diff(funnel.iloc[:3][["lower_998", "lower_95", "pooled", "upper_95", "upper_998"]]) > 0).all()
    assert "&lt;c&gt;</text>" in saved(report, tmp_path)[1]


# How it reads


def test_the_page_starts_with_results_and_repeats_to_the_byte(registry, tmp_path):
    report = rp.registry_report(closed(registry), "site", [5, 10])
    words, source, _ = saved(report, tmp_path / "first")
    first_page = words.partition("How to read")[0]
    early, _, late = 100 * report.trends.query("site == 'skin' and time == 5").estimate
    change = f"{late - early:+.1f}".replace("-", "−")
    assert re.search(rf"(?s)skin\s+{late:.1f} .* {early:.1f} .* {re.escape(change)} ", first_page)
    assert "'dead'" in words and "'dead'" not in first_page
    assert "Nobody has been followed for ten years yet." in words and not re.search(r"\d\.\d+ years", words)
    assert re.findall("<h2>(.*)</h2>", source)[2:] == ["Colon", "Skin", "What was read", "Exclusions", "Methods"]

    again = rp.registry_report(closed(registry), "site", [5, 10], **choices_of(report)._asdict())
    again.save(tmp_path / "second")
    assert all(
        path.read_bytes() == (tmp_path / "second" / path.name).read_bytes() for path in (tmp_path / "first").iterdir()
    )
    with ZipFile(tmp_path / "first" / "tables.xlsx") as book:
        assert {entry.date_time[0] for entry in book.infolist()} == {1980}
        assert set(re.findall(rb">(\d{4})-\d\d-\d\dT", book.read("docProps/core.xml"))) == {b"1980"}


# What suppression must not tell


@pytest.mark.parametrize("by", [["site"], ["site", "period"]])
def test_a_hidden_site_has_the_same_rows_whatever_it_holds(registry, by):
    found, data = [], registry[::4].assign(unit=lambda frame: frame.sex)
    for diagnosed, time, age, unit in [("2001-03-01", 0.2, 30, 1), ("2009-03-01", 1.5, 80, 2)]:
        one = data.head(1).assign(site="rare", diagnosed=pd.Timestamp(diagnosed), time=time, age=age, unit=unit)
        report = rp.registry_report(closed(pd.concat([data, one])), by, 1, None, 10, age_groups=True, compare="unit")
        tables = report.estimates, report.trends, report.by_age, report.funnel
        found.append(
            [table.query("site == 'rare'").drop(columns="pooled", errors="ignore").to_csv() for table in tables]
        )
    assert found[0] == found[1] and found[0][1].count("Suppressed") == 3


@pytest.mark.parametrize("suppress", [0, 10])
def test_the_workbook_stores_no_patients_age_or_time(registry, tmp_path, suppress):
    data = registry.head(13).assign(time=np.sqrt(np.arange(13) + 0.3), dead=1)
    cells = saved(rp.registry_report(cohort_of(data), times=[1, 5], suppress=suppress), tmp_path)[2]
    numbers = [cell for cell in cells if cell.data_type == "n" and cell.number_format != "General"]
    assert np.abs(np.subtract.outer([cell.value for cell in numbers], [*data.age, *data.time])).min() > 1e-6
    decimals = {"#,##0": 0, "0.00": 2, "0.0%": 3}
    assert all(cell.value == round(cell.value, decimals[cell.number_format]) for cell in numbers) == bool(suppress)
