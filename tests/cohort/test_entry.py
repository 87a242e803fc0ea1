"""Delayed entry and period analysis."""

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import YEAR, close, cohort_of

import relpseudo as rp

FLAT = rp.RateTable.from_frame(pd.DataFrame({"age": "0+", "year": [1990, 2020], "rate": 0.1}))
# Years 1 to 4 have 2, 3, 2 and 1 at risk. The third patient enters on the day of the first death, and misses it.
BY_HAND = pd.DataFrame(
    {"entry": [0, 0, 1, 1], "time": [1, 2, 3, 4], "dead": [1, 1, 0, 0], "age": 70, "diagnosed": 2000}
)


def test_crude_mortality_by_hand():
    curves = rp.crude_mortality(cohort_of(BY_HAND, FLAT, entry="entry"))
    lived = 1 + 1 / 2 + 1 / 3 + 1 / 3
    close(curves.probability(4).estimate, [2 / 3 - 0.1 * lived, 0.1 * lived], 1e-13)
    close(curves.years_lost(4).estimate.sum(), 4 - lived, 1e-13)


@pytest.mark.filterwarnings("ignore:Because of delayed entry")
@pytest.mark.parametrize("recorded", [False, True])
@pytest.mark.parametrize("scale", ["distinct", "ties", "whole days"])
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.filterwarnings("ignore:There are no deaths", "ignore:The disease")
def test_errors_are_the_derivatives_of_a_plain_estimator(seed, scale, recorded):
    patients, table, rates = plain.random_patients(seed, scale, delayed=True)
    patients.loc[patients.time.idxmax(), "entry"] = patients.time[patients.time < patients.time.max()].max() or 1 / YEAR
    curves = rp.crude_mortality(cohort_of(patients, table, entry="entry", cause="cause" if recorded else None))
    rates, nudges = None if recorded else rates, 1e-5 * np.eye(len(patients))
    for t in (patients.time.max() * 0.4, patients.time.max()):
        slopes = [
            (plain.crude(patients, rates, t, 1 + h) - plain.crude(patients, rates, t, 1 - h)) / 2e-5 for h in nudges
        ]
        ours = [curves.probability(t), curves.years_lost(t)]
        close([frame.estimate for frame in ours], plain.crude(patients, rates, t), 1e-11)
        close([frame.se for frame in ours], np.sqrt(np.square(slopes).sum(axis=0)), 1e-7)


def test_pseudo_observations_refuse_delayed_entry(data):
    for period in (None, (2002, 2006)):
        cohort = cohort_of(data.assign(late=data.time / 2), entry="late", period=period)
        for by in (None, "sex"):
            with pytest.raises(rp.EstimateError, match="delayed entry.*jackknife is biased.*fit_excess"):
                rp.pseudo_observations(cohort, times=[1], by=by)
        with pytest.raises(rp.EstimateError, match="Leave out compat"):
            rp.crude_mortality(cohort, compat="relsurv")
    prompt = rp.pseudo_observations(cohort_of(data.assign(late=0), entry="late"), times=[1])
    assert prompt["disease"].equals(rp.pseudo_observations(cohort_of(data), times=[1])["disease"])


def test_entry_as_durations_or_dates():
    day = pd.Timestamp("2001-03-01")
    data = pd.DataFrame({"time": [400, 50], "late": [31, 0], "dead": 1, "age": 70, "diagnosed": day})
    data = data.assign(gap=pd.to_timedelta(data.late, "D"), last=day + pd.to_timedelta(data.time, "D"))
    data = data.assign(joined=day + data.gap, text=["2001-04-01", "2001-03-01"])
    for name in ("late", "gap", "joined", "text"):
        frame = cohort_of(data, FLAT, time_unit="days", entry=name).to_frame()
        close(frame[["entry", "expected"]] * YEAR, [[31, 36.9], [0, 5]], 1e-9)
    close(cohort_of(data, FLAT, time=None, exit="last", entry="joined").to_frame().entry * YEAR, [31, 0], 1e-9)
    with pytest.raises(rp.CohortError, match="dates beside exit="):
        cohort_of(data, FLAT, time=None, exit="last", entry="late")
    with pytest.raises(rp.CohortError, match="'joined' is before 'diagnosed'"):
        cohort_of(data.assign(joined=pd.Timestamp("2000-01-01")), FLAT, time_unit="days", entry="joined")


@pytest.mark.parametrize("value, problem", [(np.nan, "is missing"), (-1, "is negative"), (2001.5, "is after the end")])
def test_bad_entries(value, problem):
    with pytest.raises(rp.CohortError, match=f"'entry' {problem}.*row 3"):
        cohort_of(BY_HAND.assign(entry=[0, 0, 1, value]), FLAT, entry="entry")


def test_a_patient_who_is_never_at_risk_is_left_out_with_a_warning():
    with pytest.warns(rp.DataWarning, match=r"1 of 4 rows \(row 1: 2\).*never at risk"):
        cohort = cohort_of(BY_HAND.assign(entry=[0, 2, 1, 1]), FLAT, entry="entry")
    assert cohort.data.index.tolist() == [0, 2, 3]


def test_breaks_in_the_risk_sets_are_reported():
    curves = rp.crude_mortality(cohort_of(BY_HAND.assign(entry=0.5), FLAT, entry="entry"))
    with pytest.warns(rp.StatisticalWarning, match="nobody is at risk from 0 to 0.5 years"):
        curves.probability(2)
    curves = rp.crude_mortality(cohort_of(BY_HAND.assign(entry=[0, 1, 1, 1]), FLAT, entry="entry"))
    with pytest.warns(rp.StatisticalWarning, match="everybody at risk dies at 1 years"):
        curves.probability(2)


def test_a_period_is_delayed_entry_and_censoring(data):
    opens, closes = ((pd.Timestamp(day) - data.diagnosed).dt.days / YEAR for day in ("2002-01-01", "2005-01-01"))
    cut = data.assign(
        late=opens.clip(lower=0), time=data.time.clip(upper=closes), dead=data.dead * (data.time <= closes)
    )
    expected = cohort_of(cut[cut.time > cut.late], entry="late").to_frame()
    for period in [(2002, 2005), ("2002-01-01", pd.Timestamp("2005-01-01"))]:
        cohort = cohort_of(data, period=period)
        pd.testing.assert_frame_equal(cohort.to_frame(), expected, rtol=0, atol=1e-12)
        assert f"2002-01-01 to 2005-01-01, in which {len(data) - len(expected)} other patients" in repr(cohort)


def test_adjoining_periods_share_out_every_death_and_day():
    data = pd.DataFrame({"diagnosed": [2000, 2000, 2002, 2002, 2001.5], "time": [2, 3, 0, 1, 2], "dead": 1, "age": 70})
    frames = [cohort_of(data, FLAT, period=period).to_frame() for period in [(2000, 2002), (2002, 2004)]]
    assert [frame.dead.sum() for frame in frames] == [1, 4]
    close(sum(frame.expected.sum() for frame in frames), 0.1 * data.time.sum(), 1e-12)


@pytest.mark.parametrize("period", [2005, (2005,), (2005, 2005), (2006, 2005), (1, 5), ("2005", "2006"), (2005, None)])
def test_bad_periods(period, data):
    with pytest.raises(rp.CohortError, match="must be a start and a later end"):
        cohort_of(data, period=period)


def test_an_empty_period(data):
    with pytest.raises(rp.CohortError, match="Nobody is followed in the period 1990-01-01 to 1995-01-01"):
        cohort_of(data, period=(1990, 1995))
