import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close, cohort_of, long_table

import relpseudo as rp

GROUPS = pd.DataFrame({"dep": [1, 1, 2, 9], "region": ["a", "b", "a", "z"]})
LONG = long_table(np.random.default_rng(0), range(60, 80, 5), range(2000, 2004)).merge(GROUPS, how="cross")
LONG["rate"] = np.random.default_rng(1).uniform(0.01, 0.2, len(LONG))


@pytest.fixture(scope="module")
def table():
    return rp.RateTable.from_frame(LONG, by=["sex", "dep", "region"])


def rates(table, rows, **changes):
    rows = rows.assign(**changes)
    return table.hazard(rows.age, rows.year, **{name: rows[name] for name in table.dimensions})


def test_select_a_level(table):
    chosen, rows = table.select(DEP="1", sex="F"), LONG.query("dep == 1 and sex == 2")
    assert chosen.dimensions == {"region": ("a", "b")} and "dep = 1" in repr(chosen) and "dep" in table.dimensions
    close(rates(chosen, rows), rows.rate, 0)
    assert table.select(region="z").dimensions == {"sex": ("male", "female"), "dep": (9,)}
    last = table.select(region="z", dep=9, sex=1)
    close(rates(last, rows := LONG.query("dep == 9 and sex == 1")), rows.rate, 0)


def test_select_a_year_holds_at_any_date(table, data):
    chosen, rows = table.select(year=2002), LONG.query("year == 2002")
    for year in (1900, 2002, 2090):
        close(rates(chosen, rows, year=year), rows.rate, 0)
    assert list(chosen.summary().table) == ["any year"] and "1600" not in repr(chosen)

    frame = rp.us_ratetable().to_frame()
    copied = frame.assign(rate=rp.us_ratetable().hazard(frame.age, 1970, sex=frame.sex))
    tables = rp.us_ratetable().select(year=1970), rp.RateTable.from_frame(copied)
    close(*(cohort_of(data, each).to_frame().expected for each in tables), 1e-12)


def test_scale_keeps_the_calendar(data):
    us = rp.us_ratetable()
    expected = cohort_of(data).to_frame().expected
    factors = pd.DataFrame({"Gender": ["F", "M"], "factor": [2, 3]})
    close(cohort_of(data, us.scale(1.2)).to_frame().expected, 1.2 * expected, 1e-13)
    close(cohort_of(data, us.scale(factors)).to_frame().expected, np.where(data.sex == 1, 3, 2) * expected, 1e-13)
    halves = pd.DataFrame({"age": [0, 70.5, 0, 70.5], "year": [1900, 1900, 2003.5, 2003.5], "factor": 1})
    close(cohort_of(data, us.scale(halves)).to_frame().expected, expected, 1e-13)


def test_scale_by_bands_levels_and_a_new_column(table):
    keys = [[0, 67], ["2000-2001", "2002+"], [1, 2, 9], ["never", "ever"]]
    factors = pd.MultiIndex.from_product(keys, names=["age", "year", "dep", "smoked"]).to_frame(index=False)
    factors["factor"] = np.random.default_rng(2).uniform(0.5, 2, len(factors))
    scaled = table.scale(factors.sample(frac=1, random_state=0))
    for into in (0, 1.9, 2, 4.9):  # 67 lies inside the table's 65-69
        rows = LONG.assign(exact=LONG.age + into, age=np.where(LONG.age + into < 67, 0, 67), calendar=LONG.year)
        rows = rows.assign(year=np.where(rows.year < 2002, *keys[1])).merge(factors)
        assert len(rows) == 2 * len(LONG)
        close(rates(scaled, rows, age=rows.exact, year=rows.calendar), rows.rate * rows.factor, 0)
    assert "multiplied by factors from" in repr(scaled)


def test_scale_can_split_by_sex_and_reads_labels(table):
    factors = pd.DataFrame({"sex": [0, 1], "factor": [2, 3]})
    factors.attrs["value_labels"] = {"sex": {0: "Males", 1: "Females"}}
    for start in (table, table.select(sex=1)):
        close(
            rates(start.scale(factors), LONG, sex=LONG.sex.map({1: "m", 2: "f"})) / rates(start, LONG),
            LONG.sex + 1,
            1e-15,
        )


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.select(year=2001),
        lambda t: t.select(sex=2, region="a"),
        lambda t: t.scale(0).select(sex=1, dep=9, region="z", year=2000),
        lambda t: t.scale(pd.DataFrame({"job": ['a, "b"', "é | f"], "factor": [0.5, 2]})).scale(1.1),
        lambda t: rp.us_ratetable().select(year=2000).scale(1.2),
        lambda t: rp.read_ratetable(R_FILES / "new_style.rds").select(region="north"),
    ],
)
def test_comes_back_from_csv(table, change, tmp_path):
    changed, path = change(table), tmp_path / "table.csv"
    changed.to_frame().to_csv(path, index=False)
    for again in (rp.read_ratetable(path), rp.RateTable.from_frame(pd.read_csv(path))):
        pd.testing.assert_frame_equal(again.to_frame(), changed.to_frame(), rtol=1e-12, atol=0)
        assert again.dimensions == changed.dimensions and "The rates" in repr(again)


@pytest.mark.parametrize(
    "factor, message",
    [
        *[(bad, "must be a number") for bad in (-1, np.nan, np.inf, None, True, "1.2")],
        ([1, 2], "a number, or a frame"),
        ({"dep": [1, 2, 9], "factor": [1, None, 1]}, "is missing in.*row 1"),
        ({"dep": [1, 2, 9], "factor": [1, "1,2", 1]}, "not a finite number.*'1,2'"),
        ({"dep": [1, 2, 9], "factor": [1, 1, -1]}, "is negative.*row 2"),
        ({"dep": [1, 2, 9, "2"], "factor": 1}, "repeated.*row 1.*row 3"),
        ({"factor": [1, 2]}, "repeated"),
        ({"dep": [1, 2], "factor": 1}, "missing.*dep = 9"),
        ({"dep": [1, 2, 9, 4], "factor": 1}, "does not know: 4"),
        ({"sex": [1, 1, 2], "job": ["a", "b", "a"], "factor": 1}, "missing.*female.*job = b"),
        ({"job": ["a", None], "factor": 1}, "'job' is missing"),
        ({"age": [65, 70], "factor": 1}, "no factor from age 60 until 65"),
        ({"age": ["60-69", "70-74"], "factor": 1}, "no factor from age 75 on"),
        ({"year": [2000, 2001, 2002], "factor": 1}, "no factor from year 2003 on"),
        ({"age": [age for age in range(60, 80) if age != 70], "factor": 1}, "no factor from age 70 until 71"),
        ({"dep": [1, 2, 9], "rr": 1}, "no column 'factor'"),
        ({"factor": []}, "no rows"),
    ],
)
def test_bad_factors(table, factor, message):
    with pytest.raises(rp.RateTableError, match=message):
        table.scale(pd.DataFrame(factor) if isinstance(factor, dict) else factor)


@pytest.mark.parametrize(
    "levels, message",
    [
        ({}, "Say what"),
        ({"dep": 3}, "one of 1, 2, 9"),
        ({"dep": [1, 2]}, "one value"),
        ({"dep": 9, "region": "a"}, "one of 'z'"),
        ({"age": 60}, "offers 'year', 'sex'"),
        ({"year": 2004}, "2000 to 2003"),
        ({"year": "last"}, "as a number"),
    ],
)
def test_bad_selections(table, levels, message):
    with pytest.raises(rp.RateTableError, match=message):
        table.select(**levels)
