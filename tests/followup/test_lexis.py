"""Building, splitting, cutting and counting follow-up."""

import numpy as np
import pandas as pd
import pytest
from helpers import YEAR, close, cohort_of, long_table
from scipy.stats import poisson

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of

PEOPLE = pd.DataFrame(
    {
        "sex": ["F", "M", "M"],
        "age": [58.0, 65.5, 58.5],
        "start": [1998.0, 2001.0, 2000.5],
        "drug": [2001.0, np.nan, 2000.5],
        "end": [2005.0, 2004.0, 2006.5],
        "status": ["Dead", "Dead", "Alive"],
    }
)


def lexis_of(data=PEOPLE, **changes):
    arguments = {"entry": {"per": "start", "age": "age", "tfd": 0}, "exit": {"per": "end"}, "exit_state": "status"}
    return rp.Lexis(data, **{**arguments, **changes})


def on_a_grid(seed, n=40):
    """People and breaks on one grid, so that breaks fall on entries, exits and events. Most steps round badly."""
    rng = np.random.default_rng(seed)
    step = rng.choice([1, 0.25, 0.1, 1 / 3, 1 / 12, 1 / YEAR])
    ticks = pd.DataFrame(
        {"start": rng.integers(0, 20, n), "age": rng.integers(0, 20, n), "years": rng.integers(1, 15, n)}
    )
    ticks["drug"] = np.where(rng.random(n) < 0.3, np.nan, ticks.start + rng.integers(-3, 17, n))
    ticks["status"] = rng.choice(["Alive", "Dead", "Moved"], n)
    data = ticks.assign(start=2000 + step * ticks.start, age=50 + step * ticks.age, drug=2000 + step * ticks.drug)
    data["end"] = data.start + step * ticks.years
    origins = {"per": 2000, "age": 50, "tfd": 0}
    breaks = {scale: rng.integers(-2, 36, rng.integers(1, 25)) for scale in origins}
    return ticks, step, data, breaks, {scale: origins[scale] + step * breaks[scale] for scale in origins}


def same_rows(a, b):
    pd.testing.assert_frame_equal(a.frame, b.frame, rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_split_equals_whole_number_arithmetic(seed):
    ticks, step, data, whole, breaks = on_a_grid(seed)
    expected = []
    for person in ticks.itertuples():
        offsets = {*(whole["per"] - person.start), *(whole["age"] - person.age), *whole["tfd"]}
        edges = [0, *sorted(offset for offset in offsets if 0 < offset < person.years), person.years]
        for a, b in zip(edges, edges[1:], strict=False):
            expected.append((person.Index, a, b - a, person.status if b == person.years else "Alive"))
    ids, starts, lengths, states = map(list, zip(*expected, strict=True))
    rows = lexis_of(data).split(**breaks).frame
    assert rows["id"].tolist() == ids and rows["to_state"].tolist() == states
    close(rows["duration"], step * np.array(lengths), 1e-10)
    for since in (rows.tfd, rows.per - rows.start, rows.age - rows.age_data):
        close(since, step * np.array(starts), 1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_cut_keeps_time_and_events_before_or_after_a_split(seed):
    ticks, step, data, _, breaks = on_a_grid(seed)
    lexis, cut = lexis_of(data), {"at": "drug", "scale": "per", "state": "Drug", "new_scale": "on_drug"}
    treated = lexis.split(**breaks).cut(**cut)
    same_rows(treated, lexis.cut(**cut).split(**breaks))
    rows, wait = treated.frame, ticks.drug - ticks.start
    close(rows.groupby("id")["duration"].sum(), step * ticks.years, 1e-10)
    on_drug = (rows.duration * (rows.from_state == "Drug")).groupby(rows.id).sum()
    close(on_drug, step * (ticks.years - wait.clip(0, ticks.years)).fillna(0), 1e-10)
    events = rows[rows.from_state != rows.to_state]
    for state in ("Dead", "Moved"):
        assert events.id[events.to_state == state].tolist() == ticks.index[ticks.status == state].tolist()
    assert events.id[events.to_state == "Drug"].tolist() == ticks.index[(wait > 0) & (wait < ticks.years)].tolist()
    close(rows.on_drug, (rows.per - rows.drug).where(rows.from_state == "Drug"), 1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_order_and_repetition_of_splits_do_not_matter(seed):
    _, _, data, _, breaks = on_a_grid(seed)
    together = stepwise = lexis_of(data)
    for scale in reversed(breaks):
        stepwise = stepwise.split(**{scale: breaks[scale][::2]}).split(**{scale: breaks[scale]})
    same_rows(together.split(**breaks), stepwise)


@pytest.mark.parametrize("seed", range(10))
def test_rates_by_band_equal_the_overlap_with_each(seed):
    ticks, step, data, whole, breaks = on_a_grid(seed)
    table = (
        lexis_of(data).split(**breaks).cut("drug", "per", "Drug").rates("age", to="Dead", from_state=["Alive", "Drug"])
    )
    edges, end = np.array([-99, *np.unique(whole["age"]), 99])[:, None], (ticks.age + ticks.years).to_numpy()
    overlap = np.maximum(np.minimum(end, edges[1:]) - np.maximum(ticks.age.to_numpy(), edges[:-1]), 0).sum(axis=1)
    deaths = ((end > edges[:-1]) & (end <= edges[1:]) & (ticks.status == "Dead").to_numpy()).sum(axis=1)
    close(table["person_years"], step * overlap[overlap > 0], 1e-9)
    assert table["events"].tolist() == deaths[overlap > 0].tolist()


@pytest.mark.parametrize("level", [0.9, 0.99])
def test_intervals_of_rates_are_exact(level):
    row = lexis_of().rates(per=100, level=level).iloc[0]
    close(
        [row.estimate, poisson.sf(1, row.lower * 0.16), poisson.cdf(2, row.upper * 0.16)],
        [12.5, *[(1 - level) / 2] * 2],
        1e-12,
    )


def test_death_on_a_birthday_that_is_new_year():
    days = pd.DataFrame({"born": ["1940-01-01"], "start": "2000-01-01", "end": "2005-01-01"}).apply(pd.to_datetime)
    dated = rp.Lexis(days, {"per": "start", "age": days.start - days.born}, {"per": "end"}, "Alive", "Dead")
    for lexis, years in ((lexis_of(PEOPLE[:1]), 7), (dated, 1827 / YEAR)):
        total = lexis.split(age=range(100), per=range(1990, 2010)).rates(["age", "per"]).sum(numeric_only=True)
        close(total[["events", "person_years"]], [1, years], 1e-11)
    by_year = dated.split(per=pd.date_range("2000", "2006", freq="YS")).frame
    close(by_year["duration"] * YEAR, [366, 365, 365, 365, 366], 1e-8)


def test_two_cuts_in_either_order():
    lexis = lexis_of(PEOPLE.assign(insulin=[2003, 2002, np.nan], drug=[2001, 2003, 2000.5]))
    tablets, insulin = ("drug", "per", "Tablets"), ("insulin", "per", "Insulin")
    for both in (
        lexis.cut(*tablets).cut(*insulin, precursors=["Alive", "Tablets"]),
        lexis.cut(*insulin).cut(*tablets, precursors="Alive"),
    ):
        table = both.rates("from_state", from_state=["Alive", "Tablets", "Insulin"]).set_index("from_state")
        assert table["person_years"].to_dict() == {"Alive": 4, "Tablets": 8, "Insulin": 4}
        assert table["events"].to_dict() == {"Alive": 0, "Tablets": 0, "Insulin": 2}


def test_values_stay_with_their_people_and_nothing_is_changed_in_place():
    data = PEOPLE.iloc[[2, 0, 1]].set_axis([7, 7, 3])
    lexis = lexis_of(data)
    before, rows = lexis.frame, lexis.split(tfd=[1, 2]).cut(data.drug, "per", "Drug").frame
    assert rows[rows.from_state == "Drug"].groupby("sex")["duration"].sum().to_dict() == {"F": 4, "M": 6}
    data.iloc[0, 0], handed_out = "X", lexis.frame
    handed_out.loc[0, ["duration", "sex"]] = 99, "Y"
    pd.testing.assert_frame_equal(lexis.frame, before)


def test_rows_of_one_person_give_what_a_cut_gives():
    treated = lexis_of().cut("drug", "per", "Drug")
    rows = treated.frame.iloc[::-1, :7]
    again = rp.Lexis(rows, {"tfd": "tfd"}, {"tfd": rows.tfd + rows.duration}, "from_state", "to_state", id="id")
    pd.testing.assert_frame_equal(again.summary().table, treated.summary().table)


def test_a_state_may_share_its_name_with_a_column():
    assert lexis_of(PEOPLE.assign(Alive=[0, 0, 1])).states == ("Alive", "Dead")


def test_subset_at_a_break():
    assert lexis_of().split(age=[60]).subset("age < 60").frame["duration"].tolist() == [2, 1.5]
    assert len(lexis_of().split(tfd=[1]).subset("age - tfd > 60")) == 2


def test_rows_without_follow_up_are_dropped_and_counted():
    with pytest.warns(rp.DataWarning, match=r"Dropped 2 of 3 rows \(row 1, row 2\).* 1 of them end in an event"):
        assert len(lexis_of(PEOPLE.assign(end=[2005, 2001, 2000.5]))) == 1


def test_a_split_too_large_is_refused_with_its_row_count():
    many = rp.Lexis(pd.DataFrame(index=range(100_000)), {"t": 0}, {"t": 1})
    with pytest.raises(rp.TooLargeError, match="100,000,000,000 rows"):
        many.split(t=np.linspace(0, 1, 1_000_001))


def spells(start, end, status):
    data = pd.DataFrame({"start": start, "end": end, "status": status})
    return rp.Lexis(data, {"t": "start"}, {"t": "end"}, "Alive", "status", id=1)


REFUSED = {
    r"before the entry on 'per' in 1 of 3 rows \(row 1": lambda: lexis_of(PEOPLE.assign(end=[2005, 2000, 2006])),
    r"'age' is missing in 1 of 3 rows \(row 2": lambda: lexis_of(PEOPLE.assign(age=[1, 2, None])),
    "'end' is infinite": lambda: lexis_of(PEOPLE.assign(end=np.inf)),
    "'status' is missing": lambda: lexis_of(PEOPLE.assign(status=["Dead", None, None])),
    "no rows": lambda: lexis_of(PEOPLE[:0]),
    "No row has any follow-up": lambda: lexis_of(exit={"tfd": 0}),
    "one of the time scales": lambda: lexis_of(exit={"year": "end"}),
    "another length": lambda: lexis_of(exit={"per": "end", "tfd": 7}),
    "not calendar time": lambda: lexis_of(exit={"age": pd.to_datetime(["2005-01-01"] * 3)}),
    "mix words and codes": lambda: lexis_of(exit_state=[1, 1, 0]),
    "Did you mean 'status'": lambda: lexis_of(exit_state="Status"),
    "Did you mean 'dead'": lambda: lexis_of(PEOPLE.assign(dead=[1, 1, 0]), exit_state="Dead"),
    "another index": lambda: lexis_of(exit={"per": PEOPLE.end.set_axis([4, 5, 6])}),
    "overlapping": lambda: spells([0, 1], [2, 3], "Alive"),
    "changes state": lambda: spells([0, 2], [2, 3], ["Dead", "Alive"]),
    "no time scale 'year'": lambda: lexis_of().split(year=[2000]),
    "'tfd' is missing": lambda: lexis_of().split(tfd=[1, np.nan]),
    "one or more finite times": lambda: lexis_of().split(tfd=[]),
    "differs between the rows of id": lambda: lexis_of().split(tfd=[1]).cut("per", "per", "Drug"),
    "precursors='alive'": lambda: lexis_of().cut("drug", "per", "Drug", precursors="alive"),
    "no column has yet": lambda: lexis_of().cut("drug", "per", "Drug", new_scale="age"),
    "holds in no row": lambda: lexis_of().subset("sex == 'f'"),
    "True or False": lambda: lexis_of().subset([0, 1, 2]),
    "cannot be replaced": lambda: lexis_of().assign(age=1),
    "no bands yet": lambda: lexis_of().rates("age"),
    "known only when a row ends": lambda: lexis_of().rates("to_state"),
    "has not started in 2": lambda: lexis_of().cut("drug", "per", "Drug", new_scale="t").split(t=[9]).rates("t"),
    "no event": lambda: lexis_of(exit_state=None).rates(),
    "Say which state": lambda: lexis_of(exit_state=["Cancer", "Stroke", "Alive"]).rates(),
    "per=0": lambda: lexis_of().rates(per=0),
    "level=95": lambda: lexis_of().rates(level=95),
    "'tfd' is not a calendar year": lambda: rp.smr(lexis_of(), rp.us_ratetable(), date="tfd"),
    "not an age in years": lambda: rp.smr(lexis_of(PEOPLE.assign(age=PEOPLE.age * YEAR)), rp.us_ratetable()),
    "0/1 coding": lambda: rp.smr(lexis_of(PEOPLE.assign(sex=[0, 1, 1])), rp.us_ratetable()),
}
DOUBTED = {
    "no column 'outcome', so every row": lambda: lexis_of(exit_state="outcome"),
    "'Censored' counts as an event": lambda: lexis_of(exit_state=["Dead", "Dead", "Censored"]),
    "divide days": lambda: lexis_of(exit={"tfd": [2557, 1096, 2191]}),
    "'id' repeats in 1 of 3": lambda: lexis_of(PEOPLE.assign(id=[1, 2, 2])),
    "resumes in 1 of 2": lambda: spells([0, 3], [2, 4], ["Dead", "Alive"]),
    "far from the follow-up on 'age'": lambda: lexis_of().cut("drug", "age", "Drug"),
    "1 moves to 'Dead'": lambda: lexis_of().cut("drug", "per", "Drug", precursors=["Alive", "Dead"]),
    "1 moves to 'Drug'": lambda: lexis_of().cut("drug", "per", "Drug").cut(1, "tfd", "Diet"),
    "goes on in that state": lambda: lexis_of().cut("drug", "per", "Dead"),
    "in the course of 2 rows": lambda: lexis_of().subset("age < 60"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_refused(message):
    with pytest.raises(rp.RelpseudoError, match=message):
        REFUSED[message]()


@pytest.mark.parametrize("message", DOUBTED)
def test_doubtful_input_is_pointed_out(message):
    with pytest.warns(rp.DataWarning, match=message):
        DOUBTED[message]()


def test_expected_deaths_equal_cells_summed_plainly():
    rng = np.random.default_rng(1)
    cells = long_table(rng)
    table, rates = rp.RateTable.from_frame(cells), cells.set_index(["age", "year", "sex"])["rate"]
    eighths = pd.DataFrame(rng.integers(1, 80, (30, 4)) / 8, columns=["age", "start", "years", "wait"])
    data = eighths.assign(age=60 + eighths.age, start=1996 + eighths.start, gender=rng.integers(1, 3, 30))
    data = data.assign(end=data.start + data.years, status=rng.choice(["Alive", "Dead"], 30))
    plain = pd.Series(
        sum(rates[int(p.age + t), int(p.start + t), p.gender] / 8 for t in np.arange(0, p.years, 1 / 8))
        for p in data.itertuples()
    )
    lexis = lexis_of(data).split(age=[63.3, 70], tfd=[0.7]).cut("wait", "tfd", "Drug")
    close(rp.expected_deaths(lexis, table, match={"sex": "gender"}).groupby(lexis.frame.id).sum(), plain, 1e-10)
    ratios = rp.smr(lexis, table, "gender", match={"sex": "gender"})
    close(
        ratios["estimate"], (data.status == "Dead").groupby(data.gender).sum() / plain.groupby(data.gender).sum(), 1e-10
    )


def test_expected_deaths_from_dates_equal_a_cohorts(data):
    data = data.assign(diagnosed=pd.Timestamp("1996-01-01") + pd.to_timedelta(data.index * 7, "D"))
    lexis = rp.Lexis(data, {"per": "diagnosed", "age": "age", "tfd": 0}, {"tfd": "time"}).split(per=[2000, 2005])
    expected = rp.expected_deaths(lexis, rp.us_ratetable()).groupby(lexis.frame.id).sum()
    close(expected, patients_of(cohort_of(data)).lives.cumulative_hazard(data.time.to_numpy() * YEAR), 1e-10)


def test_diagram_has_a_line_for_each_life_however_it_is_split():
    ax = lexis_of().split(tfd=np.arange(0, 9, 0.1)).plot()
    lives, deaths = (line.get_xydata() for line in ax.lines)
    close(
        lives[~np.isnan(lives[:, 0])],
        [[1998, 58], [2005, 65], [2001, 65.5], [2004, 68.5], [2000.5, 58.5], [2006.5, 64.5]],
        1e-9,
    )
    close(deaths, [[2005, 65], [2004, 68.5]], 1e-9)


def test_boxes_show_events_person_years_and_rates():
    texts = {text.get_text() for text in lexis_of().cut("drug", "per", "Drug").plot_boxes(per=100).texts}
    boxes = {"Alive\n6.0 person-years\n2 begin, 0 end", "Drug\n10.0 person-years\n1 begin, 1 end", "Dead\n2 end"}
    assert texts - {""} == boxes | {"1\n(16.7)", "1\n(10.0)"}


def test_a_split_on_the_time_since_an_event_leaves_earlier_rows_whole():
    lexis = lexis_of().assign(label=["a", "b", "c"]).cut("drug", "per", "Drug", new_scale="on_drug")
    rows = lexis.split(on_drug=[0, 1]).frame
    close(rows[["tfd", "duration"]].T, [[0, 3, 4, 0, 0, 1], [3, 1, 3, 3, 1, 5]], 0)
    assert "".join(rows["label"]) == "aaabcc"
