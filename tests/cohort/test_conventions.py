"""Other registries' conventions: their codes for vital status, their capitals, and their deaths on day zero."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import YEAR, cohort_of

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of
from relpseudo.cohort.understood import first_deaths


def registry(n=1500, hazard=0.3, seed=0):
    """Diagnoses of 2000-09, followed to 2011 with 3% lost a year. Status 1 is alive, 2 dead and 3 lost."""
    rng = np.random.default_rng(seed)
    year = rng.uniform(2000, 2010, n)
    ends = np.array([2011 - year, rng.exponential(1 / hazard, n), rng.exponential(1 / 0.03, n)])
    data = {"diagnosed": year, "time": ends.min(axis=0), "status": ends.argmin(axis=0) + 1}
    return pd.DataFrame({**data, "age": rng.uniform(40, 70, n), "sex": 1})


def messages(data, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            cohort_of(data, **options)
        except rp.CohortError as refusal:
            return str(refusal)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("name", ["vitalStatus", "VITAL_STATUS", "vs", "cens", "outcome", "event_free"])
@pytest.mark.parametrize("kind", [int, bool, str])
def test_a_name_that_does_not_say_which_is_death(name, kind):
    data = registry(25, hazard=0.6)
    data[name] = (1 * (data.status != 2)).astype(kind)
    assert "does not say which is death" in messages(data, event=name)
    assert cohort_of(data, event=name, dead=0).to_frame().dead.equals(data.status == 2)
    assert not messages(data.assign(**{name: np.where(data.status == 2, "Dead", "Alive")}), event=name)


@pytest.mark.parametrize("name", ["dead", "Died", "event", "status", "stat", "_d", "isDead", "os_event"])
def test_the_usual_names_need_no_more(name):
    data = registry(25)
    assert cohort_of(data.assign(**{name: 1 * (data.status == 2)}), event=name).to_frame().dead.equals(data.status == 2)


def test_no_message_suggests_a_code():
    data = registry(25).eval("vs = status == 2").eval("alive = status != 2")
    for options in ({"event": "status"}, {"event": "vs"}, {"event": "alive"}, {"event": "vs", "cause": "status"}):
        assert re.findall(r"(?:dead|disease)=(.)", messages(data, **options)) in ([","], ["."])


ROUNDED = {
    "exact": lambda data: (data, {}),
    "closing": lambda data: (data, {"closing": 2011.0}),
    "days": lambda data: (data.assign(time=np.ceil(data.time * YEAR)), {"time_unit": "days"}),
    "months": lambda data: (data.assign(time=data.time * 12 // 1), {"time_unit": "months", "completed": "time"}),
    "SEER": lambda data: (
        data.assign(time=data.time * 12 // 1, diagnosed=data.diagnosed // 1),
        {"time_unit": "months", "completed": ["time", "date"]},
    ),
    "years": lambda data: (data.assign(time=data.time // 1, diagnosed=data.diagnosed // 1), {"completed": ()}),
}


@pytest.mark.parametrize("rounding", ROUNDED)
@pytest.mark.parametrize("hazard", [0.1, 0.3, 0.6])
def test_survivors_among_the_dead_are_caught_with_any_codes(rounding, hazard):
    data, options = ROUNDED[rounding](registry(hazard=hazard))
    assert "where the survivors should be" in messages(data, event="status", dead=[1, 2], **options)
    assert "where the survivors should be" in messages(data, event="status", dead=[1, 3], **options)
    assert not messages(data, event="status", dead=2, alive=[1, 3], **options)


def test_survivors_among_the_dead_at_a_fixed_end_of_follow_up():
    data = registry().query("diagnosed < 2006")
    data = data.assign(time=data.time.clip(upper=5), status=data.status.where(data.time < 5, 1))
    assert "1 counts as a death, but its rows pile up at the longest" in messages(data, event="status", dead=[1, 2])
    assert "swapped" in messages(data.assign(status=1 * (data.status != 2)), event="status")


def test_names_in_the_files_capitals(tmp_path):
    data = registry(40).rename(columns={"diagnosed": "incid", "sex": "gender"}).assign(no=range(40))
    data.rename(columns=str.upper).to_csv(tmp_path / "a.csv", index=False)
    columns = {"time": "TIME", "event": "Status", "age": "AGE", "date": "INCID", "id": "NO", "match": {"sex": "GENDER"}}
    cohort = cohort_of(rp.read_cohort(tmp_path / "a.csv"), dead=2, alive=[1, 3], **columns)
    assert np.allclose(cohort.to_frame().time, data.time, rtol=0, atol=1e-12)
    with pytest.raises(rp.EstimateError, match="Did you mean 'gender'"):
        rp.net_survival(cohort, by="GENDER")
    with pytest.raises(rp.CohortError, match="no column 'AGE'"):
        cohort_of(data.assign(Age=1), dead=2, **columns)


def test_deaths_on_day_zero_are_counted(data):
    data.loc[:15, ["time", "dead"]] = 0, 1
    data.loc[16, ["time", "dead"]] = 0, 0
    cohort, columns = cohort_of(data), {"time": "time", "event": "dead", "age": "age", "date": "diagnosed"}
    for text in (cohort, rp.check_cohort(data, rp.us_ratetable(), **columns).summary()):
        assert "Deaths on day zero: 16. They are kept" in str(text)
    assert "day zero" not in f"{cohort.landmark(1)}{cohort_of(data[16:])}"
    assert "fewer than 20" in first_deaths(patients_of(cohort), suppress=20)[0]
    months = cohort_of(data.assign(time=data.time * 12 // 1), time_unit="months", completed="time")
    assert f"first month, day zero included: {data.dead[data.time < 1 / 12].sum()}." in str(months)
