"""Ordinary data that could give a wrong number: each gives the right one, or a message that names the cause."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import YEAR, close, cohort_of

import relpseudo as rp

EXITS = {"time": None, "exit": "out"}


@cache
def registry():
    """600 patients followed to the end of 2009, with exact dates."""
    data = rp.simulate_cohort(600, seed=5)
    out = data.diagnosed + pd.to_timedelta(np.ceil(data.time * YEAR), unit="D")
    data = data.assign(out=out.clip(upper=pd.Timestamp("2009-12-31")), dead=data.dead * (out <= "2009-12-31"))
    data = data.assign(time=(data.out - data.diagnosed).dt.days / YEAR)
    return data[["age", "sex", "diagnosed", "out", "time", "dead"]]


def labelled(data, **labels):
    data = data.copy()
    data.attrs["value_labels"] = labels
    return data


def outcome(data, **options):
    """What was understood, or None if it was refused, and the messages."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return cohort_of(data, **options).to_frame(), [str(each.message) for each in caught]
        except rp.CohortError as refusal:
            return None, [str(refusal)]


def is_clean(frame, tolerance=1e-9):
    clean = cohort_of(registry()).to_frame()
    return frame.shape == clean.shape and np.allclose(frame.astype(float), clean.astype(float), rtol=0, atol=tolerance)


def one_warning(data, words, **options):
    with pytest.warns(rp.DataWarning, match=words) as caught:
        cohort = cohort_of(data, **options)
    assert len(caught) == 1
    return cohort.to_frame()


FEMALE_FIRST = [
    ("1. Female", "2. Male"),
    ("weiblich", "männlich"),
    ("Femme", "Homme"),
    ("MUJER", "Varón"),
    ("女", "男"),
]


@pytest.mark.parametrize("female, male", FEMALE_FIRST)
def test_labels_outrank_the_convention(female, male):
    data = labelled(registry().assign(sex=3 - registry().sex), sex={1: female, 2: male})
    assert is_clean(one_warning(data, "labels are followed.*labels=True"))
    assert is_clean(cohort_of(data.assign(sex=data.sex.map({1: female, 2: male}))).to_frame())
    one_warning(data.rename(columns={"sex": "gender"}), "'sex' that is gone", match={"sex": "gender"})
    one_warning(data.assign(sex=3 - data.sex), "wrong if the column has been recoded")


@pytest.mark.parametrize("labels", [{1: "wahine", 2: "tane"}, {1: "H", 2: "M"}, {1: "Group A", 2: "Group B"}])
def test_a_label_that_is_not_understood_is_refused(labels):
    for work in (cohort_of, check_of):
        with pytest.raises(rp.CohortError, match="not understood"):
            work(labelled(registry(), sex=labels))


def check_of(data, **changes):
    columns = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed", **changes}
    return rp.check_cohort(data, rp.us_ratetable(), **columns)


def test_labels_that_no_longer_fit():
    with pytest.raises(rp.CohortError, match="no longer fit"):
        cohort_of(labelled(registry(), sex={0: "Males", 1: "Females"}))
    one_warning(labelled(registry(), sex={0: "Female", 1: "Male"}), "no longer fit")
    assert is_clean(one_warning(labelled(registry(), dead={1: "Alive", 2: "Dead"}), "no longer fit"))


@pytest.mark.parametrize(
    "labels", [{1: "1. Alive"}, {1: "Censored", 0: "Event"}, {0: "Patient died"}, {0: "verstorben", 1: "lebt"}]
)
def test_status_labels_that_make_1_alive(labels):
    data = labelled(registry().assign(dead=1 - registry().dead), dead=labels)
    with pytest.raises(rp.CohortError, match="dead="):
        cohort_of(data)
    assert is_clean(cohort_of(data, dead=0).to_frame())


@pytest.mark.parametrize("options", [{}, {"dead": 1}, {"dead": 1, "alive": 0}])
def test_deaths_piled_on_the_last_date(options):
    one_warning(registry().assign(dead=1 - registry().dead), "last dates.*swapped", **options)


def test_deaths_piled_at_the_longest_follow_up():
    data = registry()
    data = data.assign(time=data.time.clip(upper=3), dead=1 - data.dead * (data.time <= 3))
    one_warning(data, "longest follow-up.*swapped")


def test_a_status_column_named_for_the_living():
    data = registry().head(20).rename(columns={"dead": "alive"})
    one_warning(data, "name suggests", event="alive")
    cohort_of(data, event="alive", dead=1)


def test_doubtful_codes_among_the_living():
    data, some = registry(), (registry().index % 4 == 0)
    other = data.assign(dead=data.dead.mask(some & (data.dead == 1), 2))
    one_warning(labelled(other, dead={2: "Dead: other"}), r"2 \(Dead: other\) in \d+ rows would count as alive", dead=1)
    one_warning(other, r"2 in \d+ rows would count as alive.*alive=", dead=1)
    one_warning(other.assign(dead=other.dead.map({0: "Alive", 1: "Dead", 2: "Died"})), "'Died'", dead=["Dead"])
    assert is_clean(cohort_of(other, dead=[1, 2]).to_frame())
    unknown = data.assign(dead=data.dead.mask(data.index < 3, 9))
    one_warning(unknown, "9 in 3 rows would count as alive", dead=1)
    assert "9 = alive [3]" in repr(cohort_of(unknown, dead=1, alive=[0, 9]))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"dead": 1, "alive": 4}, "neither dead nor alive.*It has 0 in"),
        ({"dead": 1, "alive": [0, 1]}, "both name 1"),
        ({"alive": 0}, "goes with dead="),
        ({"dead": 2, "alive": 0}, "dead= names 2"),
        ({"completed": "age"}, "completed= names 'age'"),
        ({"completed": ["date"]}, "completed= names 'date'"),
        ({"completed": ["months"]}, "completed='months' is not known"),
        ({"id": "patient"}, "no column 'patient'"),
    ],
)
def test_arguments_that_cannot_hold(options, message):
    with pytest.raises(rp.CohortError, match=message):
        cohort_of(registry(), **options)


def test_far_too_few_deaths():
    data = rp.simulate_cohort(1500, seed=1).assign(time=10.5, dead=lambda d: (d.index % 50 == 0) * 1)
    one_warning(data, "of the deaths that the life table expects")
    cohort_of(data, dead=1, alive=0)


@pytest.mark.parametrize("unit, size", [("months", 1), ("years", 1 / 12), ("days", YEAR / 12)])
def test_completed_months_years_and_calendar_years(unit, size):
    data = registry()
    months, age, year = np.floor(data.time * 12), np.floor(data.age), data.diagnosed.dt.year
    coarse = data.assign(time=months * size, age=age, diagnosed=year)
    exact = one_warning(coarse, r'completed=\["time", "age", "date"\]', time_unit=unit)
    assert cohort_of(coarse, time_unit=unit, completed=()).to_frame().equals(exact)
    middle = cohort_of(data.assign(time=(months + 0.5) / 12, age=age + 0.5, diagnosed=year + 0.5)).to_frame()
    close(cohort_of(coarse, time_unit=unit, completed=["time", "age", "date"]).to_frame(), middle, 1e-9)


def test_middles_and_age_groups_are_not_taken_for_completed_years():
    data = registry()
    middles = data.assign(age=np.floor(data.age) + 0.5, time=np.floor(data.time) + 0.5)
    cohort_of(middles)
    with pytest.raises(rp.CohortError, match="moved to the middle already"):
        cohort_of(middles, completed="age")
    one_warning(data.assign(age=data.age // 5 * 5), "five-year groups", completed="age")
    one_warning(data.assign(time=(np.floor(data.time * 12) / 12).round(2)), "whole months")


def test_bare_years_of_birth_diagnosis_and_exit():
    data = pd.DataFrame({"born": 1930, "diagnosed": 2000, "out": [2000, 2003, 2005, 2005], "dead": [1, 1, 1, 0]})
    options = {"age": None, "birth": "born", "completed": "date", **EXITS}
    frame = cohort_of(data.assign(sex=1), **options).to_frame()
    close(frame[["time", "age"]], [[1 / 3, 70], [3, 70], [5, 70], [5, 70]], 1e-9)
    frame = cohort_of(data.assign(sex=1), closing="2005-12-31", **options).to_frame()
    close(frame.time[2:], [5, 5.5 - 1 / 365], 1e-9)
    with pytest.raises(rp.CohortError, match="'out' is before 'diagnosed' in 4 of 4"):
        cohort_of(data.assign(sex=1, out=1999), **options)


def test_completed_months_do_not_push_a_death_past_the_closing_date():
    data = pd.DataFrame({"diagnosed": "2010-01-01", "time": 0, "dead": [1, 0], "age": 70, "sex": 1})
    frame = cohort_of(data, time_unit="months", completed="time", closing="2010-01-11").to_frame()
    close(frame[["time", "dead"]] * [YEAR, 1], [[5, 1], [10, 0]], 1e-9)


@pytest.mark.parametrize(
    "dates",
    [
        [19850327, 198511, 19851199, 19859999],
        [19850327.0, 198511, 19851100, 1985],
        ["19850327", "198511", "19851199", "1985"],
        ["1985-03-27", "1985-11", "1985-11-99", "1985-99-99"],
        None,
    ],
)
def test_partial_dates(dates):
    data = pd.DataFrame({"y": 1985, "m": [3, 11, 11, None], "d": [27, None, 99, None], "diagnosed": dates})
    data = data.assign(out="1986-01-01", dead=1, age=70, sex=1)
    options = {**EXITS, "date": "diagnosed" if dates else ["y", "m", "d"]}
    frame = one_warning(data, r'in 3 of 4 rows \(row 1.*completed=\["date"\]', **options)
    close(frame.time * YEAR, [280, 46.5, 46.5, 183], 1e-9)
    assert "Partial dates: 3" in repr(cohort_of(data, completed="date", **options))


@pytest.mark.parametrize("bad", [99999999, 19850230, 19851301, 0, 850327, 19850327.5])
def test_one_bad_date_is_named_alone(bad):
    data = registry().assign(diagnosed=registry().diagnosed.dt.strftime("%Y%m%d").astype(float))
    with pytest.raises(rp.CohortError, match=r"is not a date.* in 1 of 600 rows \(row 7"):
        cohort_of(data.assign(diagnosed=data.diagnosed.mask(data.index == 7, bad)))


@pytest.mark.parametrize("code", [99, 0])
def test_a_heap_of_ages(code):
    data = registry().assign(age=registry().age.mask(registry().index % 100 == 0, code), time=0.5 * registry().time)
    one_warning(data, f"'age' heaps at {code} in 6 of 600 rows")


def test_repeats():
    twice = pd.concat([registry(), registry()], ignore_index=True)
    one_warning(twice, "600 of 1,200 rows.*repeat an earlier row")
    one_warning(twice.head(640), "40 of 640 rows.*repeat an earlier row")
    one_warning(twice.assign(n=twice.index % 1199), r"'n' repeats.* 1 of 1,200 rows \(row 1199: 0", id="n")
    cohort_of(twice.assign(n=twice.index), id="n")


def test_repeats_in_a_cohort_that_is_sampled():
    many = registry().loc[np.arange(30_000) % 600].reset_index(drop=True)
    many["age"] += np.random.default_rng(0).random(len(many))
    cohort_of(many)
    one_warning(pd.concat([many, many]), "30,000 of 60,000 rows")


def test_a_thousandth_outside_the_table_is_only_noted():
    cells = pd.MultiIndex.from_product([[70, 71], [2000, 2001]], names=["age", "year"]).to_frame(index=False)
    data = pd.DataFrame({"time": [2] * 9 + [2.02], "dead": 1, "age": 70, "diagnosed": 2000})
    cohort = cohort_of(data, rp.RateTable.from_frame(cells.assign(rate=0.03)))
    assert "% of the person-time lies outside" in repr(cohort)


@pytest.mark.parametrize("n", [2, 10, 30, 45, 100, 1000])
def test_clean_cohorts_raise_no_warning(n):
    data = rp.simulate_cohort(n * 8, seed=n)
    for k in range(8):
        assert len(cohort_of(data.iloc[k::8])) == len(cohort_of(data.iloc[k::8], closing="2011-06-30")) == n


def recode_at_random(rng):
    """The registry after a user's chain of steps on a labelled sex and status, and the arguments they would pass."""
    data, pick = registry(), lambda *items: items[rng.integers(len(items))]
    male, female = pick(("Male", "Female"), ("1 - men", "2 - women"), ("Mann", "Frau"), ("tane", "wahine"), ("M", "K"))
    alive, dead = pick(("Alive", "Dead"), ("Censored", "Patient died"), ("vivo", "óbito"), ("ora", "mate"))
    sexes, states = pick((1, 2), (2, 1), (0, 1), (1, 0)), pick((0, 1), (1, 0), (1, 2), (2, 1))
    data = data.assign(sex=np.array(sexes)[data.sex - 1], dead=np.array(states)[data.dead])
    labels = {
        "sex": dict(zip(sexes, (male, female), strict=True)),
        "dead": dict(zip(states, (alive, dead), strict=True)),
    }
    data, options = labelled(data, **labels), pick({}, {"dead": dead}, {"dead": states[1]})
    steps = {
        "words": lambda: data.assign(sex=np.where(registry().sex == 1, male, female)),
        "convention": lambda: data.assign(sex=registry().sex),
        "shift": lambda: data.assign(sex=data.sex + 1) if 0 in sexes and data.sex.dtype.kind == "i" else data,
        "status": lambda: data.assign(dead=registry().dead) if not options else data,
        "lose status labels": lambda: labelled(data, sex=labels["sex"]),
    }
    for name in rng.permutation(list(steps))[: rng.integers(3)]:
        data = steps[name]()
    if rng.random() < 0.3:
        data, options = data.rename(columns={"sex": "gender"}), {**options, "match": {"sex": "gender"}}
    return data, options


def test_recoding_gives_the_clean_result_or_a_message():
    rng, quiet = np.random.default_rng(0), 0
    for _ in range(150):
        data, options = recode_at_random(rng)
        frame, messages = outcome(data, **options)
        assert messages or is_clean(frame), (data.attrs, options, data.head())
        quiet += not messages
    assert quiet > 15


@pytest.mark.parametrize("seed", range(12))
def test_a_file_that_is_merged_gives_the_clean_result_or_a_message(seed, tmp_path):
    rng, data = np.random.default_rng(seed), registry()
    sexes, states = rng.permutation([[1, 2], [0, 1]][seed % 3 == 0]), rng.permutation(2)
    female, male = [*FEMALE_FIRST[1:3], ("Female", "Male")][rng.integers(3)]
    labels = {"sex": {sexes[0]: male, sexes[1]: female}, "dead": {states[0]: "Alive", states[1]: "Dead"}}
    data = data.assign(sex=sexes[data.sex - 1], dead=states[data.dead], area=data.index % 3)
    data.to_stata(tmp_path / "a.dta", value_labels=labels, write_index=False, version=118)
    areas = pd.DataFrame({"area": range(3), "urban": [1, 0, 0]})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame, messages = outcome(rp.read_cohort(tmp_path / "a.dta").merge(areas, how="left"))
    assert caught or messages or is_clean(frame)
    assert is_clean(cohort_of(rp.read_cohort(tmp_path / "a.dta", labels=True).merge(areas, how="left")).to_frame())


def test_coarsening_gives_one_warning_and_completed_comes_closer():
    rng, data = np.random.default_rng(1), registry()
    clean = cohort_of(data).to_frame()[["time", "age"]].mean()
    for _ in range(25):
        changes, options, names = {}, {}, rng.permutation(["time", "age", "date"])[: rng.integers(1, 4)].tolist()
        if "time" in names:
            options["time_unit"], size = [("months", 1), ("days", 30.4375), ("years", 1 / 12)][rng.integers(3)]
            changes["time"] = np.floor(data.time * 12) * size
        if "age" in names:
            changes["age"] = np.floor(data.age).astype(int).astype([int, float, str][rng.integers(3)])
        if "date" in names:
            year = data.diagnosed.dt.year
            changes["diagnosed"] = [year, year.astype(str), pd.to_datetime(year.astype(str), format="%Y")][
                rng.integers(3)
            ]
        (message,) = outcome(data.assign(**changes), **options)[1]
        assert all(f'"{name}"' in message for name in names)
        frame = cohort_of(data.assign(**changes), completed=names, **options).to_frame()
        assert abs(frame.time.mean() - clean.time) < 0.005 and abs(frame.age.mean() - clean.age) < 0.05


def test_colon(shared):
    """Net survival at 1, 5 and 10 years is 0.683, 0.478 and 0.432."""
    table = rp.read_ratetable(shared / "life_tables" / "strs_popmort.dta")
    colon = rp.read_cohort(shared / "cohorts" / "strs_colon.dta").query("age < 90")
    base = {"time": None, "exit": "exit", "date": "dx", "event": "status", "dead": [1, 2], "completed": ()}
    months = {"time": "months", "exit": None, "time_unit": "months", "completed": ["time"]}
    for changes, options in [
        ({}, {"id": "id", "alive": [0, 4]}),
        ({"months": np.floor(colon.surv_mm)}, months),
        ({"exit": colon.exit.where(colon.status != 0)}, {"closing": "1995-12-31"}),
    ]:
        net = rp.net_survival(cohort_of(colon.assign(**changes), table, **{**base, **options}))
        close(net.survival([1, 5, 10]).estimate, [0.683, 0.478, 0.432], 5e-4)
    with pytest.warns(rp.DataWarning, match="swapped"):
        vital = colon.assign(vitalStatus=colon.status.isin([0, 4]) * 1)
        cohort_of(vital, table, **{**base, "event": "vitalStatus", "dead": None})
    with pytest.warns(rp.DataWarning, match="Dead: other"):
        cohort_of(colon, table, **{**base, "dead": 1})
