"""`check_cohort` lists every row that `Cohort` refuses, and no other."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import close, cohort_of

import relpseudo as rp

COLUMNS = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed"}


def check_of(data, **changes):
    return rp.check_cohort(data, rp.us_ratetable(), **{**COLUMNS, **changes})


def spoil(data, *cells):
    data = data.copy()
    for row, name, value in cells:
        data[name] = data[name].astype(object)
        data.iloc[row, data.columns.get_loc(name)] = value
    return data


def test_every_problem_in_one_pass(data):
    cells = [
        (3, "age", 999),
        (3, "sex", 9),
        (5, "diagnosed", None),
        (8, "time", -1),
        (9, "dead", 9),
        (11, "age", "old"),
    ]
    data = spoil(data, *cells, (12, "sex", None), (13, "age", 999)).set_axis(data.index + 100)
    check = check_of(data)
    assert list(check.problems) == ["row", "column", "rule", "value"] and list(check.counts) == ["rule", "rows"]
    assert check.problems.row.tolist() == [103, 103, 105, 108, 109, 111, 112, 113]
    assert check.problems.column.tolist() == ["age", "sex", "diagnosed", "time", "dead", "age", "sex", "age"]
    assert check.problems.value[[0, 1, 3, 4, 5]].tolist() == [999, 9, -1, 9, "old"]
    assert dict(check.counts.to_numpy()) == {
        "diagnosed is missing": 1,
        "age is not a number": 1,
        "age is above 120 years": 2,
        "dead is neither dead nor alive": 1,
        "time is negative": 1,
        "sex is missing": 1,
    }
    assert cohort_of(check.kept).data.index.equals(data.index.difference(check.problems.row))
    assert "393 kept, 7 excluded" in str(check)
    with pytest.raises(rp.CohortError, match="7 rules in all.*check_cohort"):
        cohort_of(data)


def test_nothing_wrong_and_nothing_right(data):
    check = check_of(data)
    assert check.problems.empty and check.counts.empty and not check.warnings and check.kept.equals(data)
    for name in [*COLUMNS.values(), "sex"]:
        check = check_of(data.assign(**{name: np.nan}))
        assert check.kept.empty and check.counts.rows.sum() == len(check.problems) == 400 and "0 kept" in str(check)


def test_rows_that_add_no_follow_up_and_repeats_are_listed(data):
    data = data.assign(w=np.where(data.index == 0, 0, 1.5), patient=data.index % 398)
    options = {"weights": "w", "id": "patient", "closing": "2002-06-30"}
    check, late = check_of(data, **options), data.diagnosed > "2002-06-30"
    sound = data[~late & (data.w > 0)]
    assert late.any() and check.kept.equals(sound.drop_duplicates("patient"))
    assert len(cohort_of(check.kept, **options)) == 400 - check.counts.rows.sum()


def test_exclusions_by_outcome_are_announced(data):
    blank = data.assign(time=data.time.where(data.dead == 1))
    with pytest.warns(rp.DataWarning, match="100% of the living and 0% of the dead.*too low.*closing="):
        check_of(blank)
    assert check_of(blank, closing="2014-12-31").problems.empty
    with pytest.warns(rp.DataWarning, match="0% of the living.*too high"):
        check_of(data.assign(cause=data.cause.where(data.index % 3 > 0)), cause="cause")
    assert "selects by outcome" in check_of(data, event="cause", dead="disease", alive="other").warnings[0]


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda d: {"time": d.time * 12}, 'time_unit="months"'),
        (lambda d: {"age": d.age * 12}, 'age_unit="months"'),
        (lambda d: {"sex": d.sex - 1}, "0/1 coding"),
        (lambda d: {"dead": d.dead * 9}, "dead="),
        (lambda d: {"dead": d.cause.cat.codes}, "dead="),
    ],
)
def test_a_fault_of_a_whole_column_excludes_nobody(data, change, message):
    with pytest.raises(rp.CohortError, match=message):
        check_of(data.assign(**change(data)))


def test_a_seer_listing():
    columns = {"age": "Age recode", "date": "Year of diagnosis", "time": "Survival months", "event": "Vital status"}
    rows = [
        ["77 years", "2004", "0012", "Dead", "Male"],
        ["90+ years", "2005", "0000", "Dead", "Female"],
        ["Unknown", "2005", "0003", "Alive", "Female"],
        ["61 years", "2006", "Unknown", "Alive", "Male"],
        ["00 years", "2006", "0100", "Alive", "Male"],
        ["55 years", "Blank(s)", "0007", "Alive", "Male"],
    ]
    data = pd.DataFrame(rows, columns=[*columns.values(), "Sex"])
    columns |= {"time_unit": "months", "completed": ["time", "age", "date"]}
    check = check_of(data, **columns)
    assert check.problems.row.tolist() == [2, 3, 5]
    cohort = cohort_of(check.kept, **columns)
    close(
        cohort.to_frame()[["time", "dead", "age"]] * [12, 1, 1],
        [[12.5, 1, 77.5], [0.5, 1, 90.5], [100.5, 0, 0.5]],
        1e-9,
    )
    assert "open group" in repr(cohort)
    with pytest.warns(rp.DataWarning, match="open group"):
        cohort_of(check.kept, **{**columns, "completed": ()})


BAD = {
    "age": [None, -3, 999, np.inf, "old", ""],
    "born": [None, "2030-01-01", "1800-01-01", "x"],
    "diagnosed": [None, "2001-02-30", "9999-99-99", ""],
    "year": [None, 9999, -1, np.inf],
    "time": [-1, 9999, "long", np.inf],
    "out": ["1990-01-01", "2199-01-01", "soon"],
    "late": [None, -1, 50],
    "dead": [None, 9],
    "sex": [None, 0, 9, "x"],
    "w": [None, -2],
    "end": [None, "never"],
}


@pytest.mark.parametrize("seed", range(30))
def test_planted_faults_are_found_and_cohort_agrees(data, seed):
    rng = np.random.default_rng(seed)
    data = data.head([12, 400][seed % 2]).set_axis(rng.integers(5, size=[12, 400][seed % 2]))
    out, born = (data.diagnosed + pd.to_timedelta(years * 365.241, unit="D") for years in (data.time, -data.age))
    data = data.assign(out=out, born=born, late=data.time / 4, w=2, end="2020-01-01", n=range(len(data)))
    options = {**COLUMNS, "date": ["diagnosed", "year"][rng.integers(2)]}
    options |= [{"entry": "late"}, {}, {"time": None, "exit": "out"}][rng.integers(3)]
    options |= [{}, {"age": None, "birth": "born"}][rng.integers(2)]
    options |= [{}, {"weights": "w", "closing": "end"}, {"dead": 1, "alive": 0, "period": (1990, 2020)}][
        rng.integers(3)
    ]
    if "exit" in options:  # The year and the exit were made on different clocks
        options["date"] = "diagnosed"
    names = [name for name in BAD if name in options.values() or name == "sex"]
    rows = rng.choice(len(data), 5, replace=False)
    cells = [(row, name := names[rng.integers(len(names))], BAD[name][rng.integers(len(BAD[name]))]) for row in rows]
    check = check_of(spoil(data, *cells), **options)
    assert sorted(set(data.n) - set(check.kept.n)) == sorted(rows) and check.counts.rows.sum() == 5, cells
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        close(
            cohort_of(check.kept, **options).to_frame(), cohort_of(data[~data.n.isin(rows)], **options).to_frame(), 1e-9
        )
    with pytest.raises(rp.CohortError, match="check_cohort"):
        cohort_of(spoil(data, cells[0]), **options)
