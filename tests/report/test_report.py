"""The registry's report: the estimators' numbers, a reason for each gap, and nothing that suppression should hide."""

import re
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import close, cohort_of

import relpseudo as rp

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
    trends = rp.registry_report(closed(data), "site", 1, suppress=10).trends.set_index("site")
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
    assert len(re.findall("<h2>", source)) == 10 and len(re.findall('role="img"', source)) == 3 * 3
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
    ],
)
def test_refused(registry, settings, phrase):
    with pytest.raises(rp.EstimateError, match=phrase):
        rp.registry_report(closed(registry.assign(code=registry.sex)), **settings)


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
