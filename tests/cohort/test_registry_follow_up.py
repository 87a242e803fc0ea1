"""A closing date, weights and a landmark, on cohorts solved by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import YEAR, close, cohort_of, long_table

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of

EXITS = {"time": None, "exit": "out"}


@pytest.fixture
def five():
    """Dead before, on and after the closing date; alive with no exit; alive after it."""
    out = ["2010-01-11", "2010-12-31 14:00", "2011-01-01", None, "2013-05-05"]
    return pd.DataFrame({"diagnosed": "2010-01-01", "out": out, "dead": [1, 1, 1, 0, 0], "age": 70, "sex": 1})


@pytest.mark.parametrize("closing", ["2010-12-31", pd.Timestamp("2010-12-31"), np.datetime64("2010-12-31"), "end"])
@pytest.mark.parametrize("follow_up", [EXITS, {"time_unit": "days"}])
def test_closing_date(five, closing, follow_up):
    five = five.assign(end="2010-12-31", time=[10, 364, 365, np.nan, 1220])
    cohort = cohort_of(five, closing=closing, **follow_up)
    frame = cohort.to_frame()
    close(frame.time * YEAR, [10, 364, 364, 364, 364], 1e-9)
    close(frame.closing * YEAR, 364, 1e-9)
    assert frame.dead.tolist() == [True, True, False, False, False]
    assert "Cut off at the closing date: 2 patients, 1 deaths" in repr(cohort)


def test_closing_in_decimal_years_and_by_region():
    data = pd.DataFrame({"diagnosed": 2008.25, "time": 2.25, "dead": 1, "age": 70, "sex": 1, "end": [2010.5, 2009.75]})
    frame = cohort_of(data, closing="end").to_frame()
    close(frame.time, [2.25, 1.5], 1e-12)
    assert frame.dead.tolist() == [True, False] and cohort_of(data, closing=2010.5).to_frame().dead.all()


def test_a_period_ends_the_potential_follow_up_too(five):
    frame = cohort_of(five, closing="2010-12-31", period=("2009-01-01", "2010-02-01"), **EXITS).to_frame()
    close(frame.closing * YEAR, 31, 1e-9)


def test_diagnoses_after_the_closing_date_are_reported(five):
    five.loc[4, "diagnosed"] = "2011-01-01"
    with pytest.warns(rp.DataWarning, match=r"after the closing date in 1 of 5 rows \(row 4"):
        assert len(cohort_of(five, closing="2010-12-31", **EXITS)) == 4
    with pytest.raises(rp.CohortError, match="Nobody.*after the closing date in 5 of 5"):
        cohort_of(five, closing="2009-12-31", **EXITS)


def test_a_bare_closing_year_is_questioned(data):
    closed = cohort_of(data, closing="2008-12-31").to_frame()
    with pytest.warns(rp.DataWarning, match='closing="2008-12-31"'):
        cohort_of(data.assign(time=closed.time, dead=closed.dead), closing=2008)
    cohort_of(data.assign(time=closed.time, dead=closed.dead), closing=2009)


@pytest.mark.parametrize("closing", ["31/12/2010", "ende", 15, np.nan, [2010, 2011], True])
def test_bad_closing_dates(five, closing):
    with pytest.raises(rp.CohortError, match="closing="):
        cohort_of(five, closing=closing, **EXITS)


def test_blank_exits_get_advice_that_does_not_bias(five):
    with pytest.raises(rp.CohortError, match="living patient.*row 3.*closing=.*Do not leave them out"):
        cohort_of(five, **EXITS)
    with pytest.raises(rp.CohortError, match="who died.*row 3.*Trace") as refusal:
        cohort_of(five.assign(dead=1), closing="2010-12-31", **EXITS)
    assert "remove" not in str(refusal.value)
    with pytest.raises(rp.CohortError, match="swapped"):
        cohort_of(five.assign(dead=[0, 0, 0, 1, 0]), closing="2010-12-31", **EXITS)


def test_weights(data):
    cohort = cohort_of(data.assign(w=np.arange(400) % 4), weights="w")
    assert cohort.to_frame().weight.tolist() == [1, 2, 3] * 100 and "100 patients whose w is 0" in repr(cohort)
    for value, problem in [(np.nan, "missing"), (-1, "negative"), (np.inf, "infinite")]:
        with pytest.raises(rp.CohortError, match=f"'w' is {problem}.*row 7"):
            cohort_of(data.assign(w=np.where(data.index == 7, value, 1)), weights="w")


def test_landmark_by_hand():
    data = pd.DataFrame({"time": [0.5, 1, 3, 4], "entry": [0, 0, 0.5, 2], "dead": 1, "age": 70, "diagnosed": 2000.0})
    data = data.assign(sex=1, w=[1, 2, 3, 4]).set_axis(list("abbc"))
    long = long_table(np.random.default_rng(0))
    rates = long.query("sex == 1").set_index(["age", "year"]).rate
    cohort = cohort_of(data, rp.RateTable.from_frame(long), entry="entry", closing=2005.5, weights="w").landmark(1)
    frame = cohort.to_frame()
    close(frame[["time", "age", "entry", "closing", "weight"]], [[2, 71, 0, 4.5, 3], [3, 71, 1, 4.5, 4]], 1e-12)
    close(frame.expected, [rates[71, 2001] + rates[72, 2002], rates[72, 2002] + rates[73, 2003]], 1e-12)
    assert cohort.data.equals(data.iloc[2:]) and "Landmark" in repr(cohort)
    close(patients_of(cohort.landmark(0.5)).age_at_diagnosis / YEAR, 70, 1e-12)


def test_a_landmark_keeps_the_birthday_clock(data):
    late = data.query("time > 1.3")
    by_entry = cohort_of(late.assign(entry=1.3), entry="entry").to_frame().expected
    cohort = cohort_of(data).landmark(0.5).landmark(0.8)
    close(cohort.to_frame().expected, by_entry, 1e-12)
    patients = patients_of(cohort)
    close(patients.place(late, rp.FitError).cumulative_hazard(patients.days), by_entry, 1e-12)


@pytest.mark.parametrize("years", [-1, np.nan, "1", [1], True, 11])
def test_bad_landmarks(data, years):
    with pytest.raises(rp.CohortError, match="landmark"):
        cohort_of(data).landmark(years)


def test_patients_outside_the_period_need_no_place_in_the_table(data):
    early = data.year + data.time < 2004
    cohort = cohort_of(data.assign(sex=data.sex.mask(early, 9)), period=(2005, 2008))
    assert early.any() and cohort.to_frame().equals(cohort_of(data, period=(2005, 2008)).to_frame())
