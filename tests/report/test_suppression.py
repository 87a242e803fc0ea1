"""Solving for the suppressed counts of random tables, from every count in the three files."""

import os
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_of
from scipy.optimize import LinearConstraint, milp

import relpseudo as rp

LIMIT = 10
LEVELS = {
    "site": ["Colon", "Lung"],
    "sex": ["1", "2"],
    "stage": ["I", "II", "III"],
    "period": ["2000-2004", "2005-2009"],
    "age_group": ["15-64", "65+"],
}
CELLS = pd.DataFrame(product(*LEVELS.values()), columns=list(LEVELS))
DESIGNS = [
    (["site", "sex", "stage"], ["sex", "stage"]),
    (["site", "stage", "period"], ["site", "period"]),
    (["site", "sex", "stage"], ["site", "sex", "stage"]),
    (["site", "stage"], ["stage"]),
    (["site", "sex", "period"], ["sex"]),
    (["site", "sex", "stage"], []),
]


def random_registry(rng):
    """The patients in each cell, and their rows. Some levels are rare, and some cells empty."""
    means = np.full(len(CELLS), rng.uniform(15, 60))
    for name, levels in LEVELS.items():
        means *= CELLS[name].map(dict(zip(levels, rng.choice([1, 1, 0.5, 0.1], len(levels)), strict=True)))
    sizes = rng.poisson(np.array(means * rng.gamma(2, 1, len(CELLS))))
    sizes[[0, -1]] += 1
    data = CELLS.loc[CELLS.index.repeat(sizes)].reset_index(drop=True)
    year = np.where(data.period == "2000-2004", 2000.5, 2009.5)
    data = data.assign(age=np.where(data.age_group == "65+", 70.5, 50.5), diagnosed=year, sex=data.sex.astype(int))
    data = data.assign(time=rng.uniform(0.1, 3, len(data)), dead=rng.integers(2, size=len(data)))
    return sizes, data.drop(columns=["period", "age_group"])


def holds(keys):
    """Which cells a row of a table adds up."""
    found = np.full(len(CELLS), True)
    for name, level in keys.items():
        if name in LEVELS and not str(level).startswith("All"):
            assert str(level) in LEVELS[name]
            found &= CELLS[name].to_numpy() == str(level)
    return tuple(found)


def table_rows(folder):
    """Each row of the CSV file and of the workbook: its keys, its patients, whether it has any count, and its note."""
    frames = [pd.read_csv(folder / "estimates.csv")]
    for name, sheet in pd.read_excel(folder / "tables.xlsx", None, header=None, engine="openpyxl").items():
        if name not in ("Exclusions", "Methods"):
            top = sheet.index[sheet[0] == "Site"][0]
            frame = sheet[top + 1 :].set_axis(sheet.loc[top].str.lower().str.replace(" ", "_"), axis=1)
            frames.append(frame.assign(survivors=frame.patients, patients=np.nan) if name == "Conditional" else frame)
    for frame in frames:
        counted = frame.filter(["patients", "survivors", "deaths", "at_risk", "person-years"]).notna().any(axis=1)
        for row, any_count in zip(frame.to_dict("records"), counted, strict=True):
            # Follow-up is short, so the period estimate has the patients of the last period.
            yield row, row["patients"], any_count, str(row["note"])


def page_counts(folder):
    """The keys and the patients of each cell and panel of the page that has them."""
    page = (folder / "report.html").read_text("utf-8")
    for site, chapter in re.findall(r'(?s)<section id="chapter.*?<h2>(.*?)</h2>(.*?)</section>', page):
        for table in re.findall(r"(?s)<table.*?</table>", re.sub(r"(?s)<h3>Conditional.*?(?=<h3>)", "", chapter)):
            header, *rows = (re.findall(r"(?s)<t[hd].*?>(.*?)</t[hd]>", row) for row in table.split("<tr")[1:])
            for row in (row for row in rows if len(row) == len(header)):
                texts = {
                    name: re.sub(r"(?s)<sup.*?</sup>|<.*?>|,", "", text).strip()
                    for name, text in zip(header, row, strict=True)
                }
                keys = {"site": site} | {name.lower(): text for name, text in texts.items()}
                if texts.get("Patients", "").isdigit():
                    yield keys, int(texts["Patients"])
                for name, text in texts.items():
                    if count := re.search(r"(\d+) patients", text):
                        part = name.split()[-1]
                        yield keys | {each: part for each in LEVELS if part in LEVELS[each]}, int(count[1])
        names = [name.lower() for name in re.findall(r'"col" class="key">(.*?)<', chapter.partition("</thead>")[0])]
        for title, count in re.findall(r'(?s)<h4>(.*?)</h4>(?:(?!<h4>).)*?class="risk"[^>]*>([\d,]+)', chapter):
            if "<h4>" not in title:
                words = [word.split(": ")[-1] for word in re.findall(r"<span>(.*?),?</span>", title)]
                yield {"site": site, **dict(zip(names, words, strict=True))}, int(count.replace(",", ""))


def solved(sizes, bounds, hidden):
    """The hidden rows whose count is the same in every table of whole numbers that lies within the bounds."""
    rows = np.array(list(bounds), float)
    known, open_rows, fixed = LinearConstraint(rows, *np.array(list(bounds.values())).T), set(hidden), set()
    while open_rows:
        row = open_rows.pop()
        for sign in (1, -1):
            truth = sign * np.dot(row, sizes)
            differs = LinearConstraint(sign * np.array(row, float), truth + 1, np.inf)
            other = milp(np.zeros(len(sizes)), constraints=[known, differs], integrality=1)
            if other.success:
                open_rows = {each for each in open_rows if np.dot(each, other.x.round() - sizes) == 0}
                break
        else:
            fixed.add(row)
    return fixed


def attack(seed, folder):
    """How many counts are suppressed, and how many of them would follow if no others were withheld."""
    (by, totals), (sizes, data) = DESIGNS[seed % len(DESIGNS)], random_registry(np.random.default_rng(seed))
    options = {"totals": totals, "age_groups": True}
    report = rp.registry_report(cohort_of(data), by, 1, {15: 1, 65: 1}, LIMIT, **options)
    report.save(folder)
    bounds, hidden, counted, printed = {}, set(), set(), {}
    for keys, patients, any_count, note in table_rows(folder):
        row = holds(keys)
        if "Suppressed" in note:
            hidden |= {row} if np.dot(row, sizes) else set()
        bounds[row] = (min(1, np.dot(row, sizes)), LIMIT - 1) if "Suppressed" in note else (LIMIT, np.inf)
        counted |= {row} if any_count else set()
        printed |= {row: patients} if pd.notna(patients) else {}
    on_page = {holds(keys): count for keys, count in page_counts(folder)}
    assert on_page.items() <= printed.items() and bool(on_page) == bool(printed)
    assert all(np.dot(row, sizes) == count >= LIMIT for row, count in printed.items())

    # The reader is also told which groups, age groups and periods are empty.
    for extra in ("period", "age_group"):
        for keys in CELLS[list(dict.fromkeys([*by, extra]))].drop_duplicates().to_dict("records"):
            bounds |= {} if np.dot(holds(keys), sizes) else {holds(keys): (0, 0)}
    steps = pd.read_excel(folder / "tables.xlsx", "Exclusions", header=2, engine="openpyxl").Rows
    widest = report.patients[(report.patients[totals] == "All").all(axis=1)].dropna(subset="patients")
    assert steps.iloc[-1] == widest.patients.sum()  # So it adds nothing to those rows
    printed |= {} if steps[0] == "withheld" else {holds({}): steps[0]}
    assert not solved(sizes, bounds | {row: (count, count) for row, count in printed.items()}, hidden)

    # Deaths, numbers at risk and person-years add up in the same way, but have no such bounds.
    shown = np.array([*counted, *(row for row, limits in bounds.items() if limits == (0, 0)), [0] * len(CELLS)], float)
    rank = np.linalg.matrix_rank(shown)
    assert all(np.linalg.matrix_rank(np.vstack([shown, row])) > rank for row in hidden)

    written = pd.read_csv(folder / "estimates.csv").query("patients.isna()")[["estimate", "se", "lower", "upper"]]
    assert written.equals(written.round(3))
    naive = {row: (np.dot(row, sizes),) * 2 if limits[0] == LIMIT else limits for row, limits in bounds.items()}
    return len(hidden), len(solved(sizes, naive, hidden)), len(printed), sum(low == LIMIT for low, _ in bounds.values())


@pytest.mark.simulation
def test_no_suppressed_count_can_be_solved_for(tmp_path):
    seeds = range(2 if os.environ["RELPSEUDO_SMALL"] else 30)
    hidden, unprotected, shown, large = np.sum([attack(seed, tmp_path / str(seed)) for seed in seeds], axis=0)
    print(f"{hidden} suppressed counts, of which {unprotected} would follow; {shown} of {large} others are shown")
    assert unprotected > hidden / 10 and shown > large / 10


@pytest.mark.parametrize("young, old", [(1, 10), (9, 9)])
def test_a_count_that_leaves_no_choice_is_withheld(young, old):
    data = pd.DataFrame({"age": [50.5] * young + [70.5] * old, "time": 2, "dead": 1, "diagnosed": 2000.5, "sex": 1})
    report = rp.registry_report(cohort_of(data), times=1, suppress=LIMIT, age_groups=True)
    assert report.estimates.patients.isna().all() and report.estimates.estimate.notna().all()
    assert report.exclusions.rows.tolist() == ["withheld", "withheld", 0]
