"""Life tables in files: the publishers' own, random ones in random layouts, and those that must be refused."""

import csv
import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, YEAR, close, cohort_in_days, cohort_of

import relpseudo as rp

PUBLISHED = """england_lt_dep_gor.txt england_popmort_dep.dta hmd_canada_mltper_no_title.txt hmd_denmark_mx_1x1.txt
    hmd_slovenia_mltper_5x1.txt hmd_usa_fltper_1x1.txt hmd_usa_mltper_1x1.txt nchs_usa_2021_total.xlsx
    ons_uk_national_life_tables.xlsx ratetables_france_daily.csv ratetables_slopop_daily.csv
    ratetables_slovenia_annual.csv scb_sweden_wide.csv ssa_period_males_tr2020.csv strs_popmort.dta
    who_gho_xmart.csv""".split()


def assert_same_table(one, other):
    assert one.dimensions == other.dimensions and repr(one).split("\n")[0] == repr(other).split("\n")[0]
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame(), check_exact=True)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return rp.read_ratetable(tmp_path / "table.csv", **options)

    return read


@pytest.mark.parametrize("file", PUBLISHED)
def test_published_files(shared, file):
    table = rp.read_ratetable(shared / "life_tables" / file, sex="male" if "no_title" in file else None)
    spots = pd.read_csv(shared / "life_tables_spot_values.csv", keep_default_na=False).query("file == @file")
    assert len(spots) == 2
    for spot in spots.itertuples():
        levels = dict(pair.split("=") for pair in spot.other.split(";") if pair)
        ratio = table.hazard(spot.age, spot.year, sex=spot.sex, **levels) / spot.hazard_per_year
        close(ratio, 1, 1e-6 if file.endswith(".dta") else 1e-9)  # Single precision, or the ten digits given
    assert_same_table(rp.RateTable.from_frame(table.to_frame()), table)


@pytest.mark.parametrize(
    "file, group, year, published",
    [
        ("hmd_usa_mltper_1x1.txt", "male", "2021", 73.62),
        ("nchs_usa_2021_total.xlsx", "everyone", "2021", 76.37),
        ("ons_uk_national_life_tables.xlsx", "female", "2018", 83.06),
    ],
)
def test_life_expectancy_is_the_publishers(shared, file, group, year, published):
    close(rp.read_ratetable(shared / "life_tables" / file).summary().table.loc[group, year], published, 0.04)


def test_a_male_and_a_female_file(shared):
    table = rp.read_ratetable(*(shared / "life_tables" / f"hmd_usa_{sex}ltper_1x1.txt" for sex in "mf"))
    assert table.hazard([70, 65], [2000, 1990], sex=[1, 2]).tolist() == [0.03064, 0.0138]


def test_published_troubles(shared):
    folder = shared / "life_tables"
    with pytest.raises(rp.RateTableError, match="sex='male'"):
        rp.read_ratetable(folder / "hmd_canada_mltper_no_title.txt")
    with pytest.raises(rp.RateTableError, match="differ in 'gor'"):
        rp.read_ratetable(folder / "england_lt_dep_gor.txt", by=["sex", "dep"])
    england = rp.read_ratetable(folder / "england_lt_dep_gor.txt")
    assert england.hazard(0, 2010, sex=1, dep=9, gor=10) == 0.0047365
    with pytest.raises(rp.RateTableError, match="no rates for.*dep = 9, gor = 1"):
        england.hazard(0, 2010, sex=1, dep=9, gor=1)
    denmark = rp.read_ratetable(folder / "hmd_denmark_mx_1x1.txt")
    assert np.isfinite(denmark.to_frame().rate).all() and denmark.hazard(109, 2022, sex="female") == 1.189383
    assert "110+" in repr(denmark) and "filled with the hazard of the age before" in repr(denmark)
    assert "per day" in repr(rp.read_ratetable(folder / "ratetables_slopop_daily.csv"))
    assert "per person-year" in repr(rp.read_ratetable(folder / "ratetables_slovenia_annual.csv"))


def test_abridged_qx_is_spread_over_its_group(shared):
    table = rp.read_ratetable(shared / "life_tables" / "hmd_slovenia_mltper_5x1.txt", value="qx")
    close(table.hazard([3, 7], 1983, sex="male"), -np.log(1 - np.array([0.00262, 0.00182])) / [4, 5], 1e-15)


def test_slopop_from_r_and_from_csv_give_the_same_results_on_colrec(shared):
    data = rp.read_cohort(shared / "colrec" / "cohort.csv")
    from_r, from_csv = (
        rp.read_ratetable(shared / "life_tables" / file) for file in ("slopop.rds", "ratetables_slopop_daily.csv")
    )

    def results(table):
        with warnings.catch_warnings(action="ignore", category=rp.OutsideTableWarning):
            cohort = cohort_in_days(data, table)
        pseudo = [rp.pseudo_observations(cohort, measure, [1, 5, 10]) for measure in ("probability", "years_lost")]
        fits = [rp.fit_gee(each, "sex + site", ["disease", "other"]) for each in pseudo]
        return np.concatenate([part for fit in fits for part in (fit.params, fit.bse, fit.compare().nonparametric)])

    # R changes the year on the calendar's 1 January; a text table's years are all 365.241 days long.
    close(results(from_csv), results(from_r), 1e-5)
    # That is the only difference: the CSV's rates on R's clock agree to rounding.
    cells = from_r.to_frame()
    cells["rate"] = from_csv.hazard(cells.age, cells.year, sex=cells.sex)
    close(cells.rate, from_r.to_frame().rate, 1e-15)
    close(results(rp.RateTable.from_frame(cells)), results(from_r), 1e-12)


# Random tables in random layouts


def random_table(rng):
    """The cells that a file will hold, and the hazard that each stands for."""

    def pick(*options):
        return options[rng.integers(len(options))]

    ages = pick([0, 1, *range(5, 90, 5)], [*range(60, 91)], [*range(0, 101)])
    years = 1990 + pick(1, 5) * np.arange(pick(1, 2, 4))
    sexes = pick(["male", "female"], ["male", "female"], ["male", "female", "both"], ["female"])
    levels = {"region": pick(["north"], ["north"], ["north", "south"]), "sex": sexes, "year": years, "age": ages}
    long = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    long["hazard"] = (2e-4 + 4e-5 * np.exp(0.09 * long.age)) * rng.uniform(0.7, 1.3, len(long))
    width = long.age.map(dict(zip(ages, [*np.diff(ages), ages[-1] - ages[-2]], strict=True)))
    qx = 1 - np.exp(-long.hazard * width)
    name, long["cell"] = pick(
        (pick("mx", "Death rate", "nMx", "value", "m(x)"), long.hazard),
        ("Deaths rate per 100,000", long.hazard * 1e5),
        (pick("value", "daily hazard"), long.hazard / YEAR),
        (pick("qx", "q(x)", "Probability of dying"), qx),
        ("Probability of death (per 1000)", qx * 1000),
        (pick("prob", "px"), 1 - qx),
    )
    unit, dash, over = pick("", " years"), pick("-", "–", " to "), pick("+", " and over")
    ranges = [f"{a}{dash}{b - 1}" if b > a + 1 else str(a) for a, b in zip(ages, ages[1:], strict=False)]
    labels = pick([*map(str, ages)], [f"{text}{unit}" for text in ranges] + [f"{ages[-1]}{unit}{over}"])
    words = pick(["Males", "Females", "Total"], ["men", "women", "both sexes"], ["Hommes", "Femmes", "Ensemble"])
    long["Age"] = long.age.map(dict(zip(ages, labels, strict=True)))
    long["Sex"] = long.sex.map(dict(zip(["male", "female", "both"], words, strict=True)))
    return long.assign(Year=long.year.astype(str)), name, pick


def random_rows(long, name, pick, rng, in_title):
    """The rows of one sheet. What is not in its title goes down the side or across the top."""
    free = [key for key in ("Year", "Sex") if key not in in_title]
    across = [key for key in rng.permutation(free) if pick(True, False)]
    down = ["Age", *(key for key in free if key not in across), *["region"] * (long.region.nunique() > 1)]
    down = rng.permutation(down).tolist()
    wide = long.set_index([*down, *across]).cell.unstack(across) if across else long.set_index(down)[["cell"]]
    wide = wide.sample(frac=1, random_state=0) if pick(True, False) else wide
    body = [[*keys, *values] for keys, values in zip(wide.index.to_frame().values, wide.values.tolist(), strict=True)]
    stacks = [[*np.atleast_1d(column)] if across else [] for column in wide.columns]
    if name != "value" and pick(False, False, True):  # One indicator among others
        body = [[name, *row] for row in body] + [["lx", *row[: len(down)], *[5e4] * len(stacks)] for row in body]
        down, stacks = ["Indicator", *down], [stack or ["Value"] for stack in stacks]
    else:
        stacks = [[*stack, name] for stack in stacks]
    if pick(True, False):
        header = [[*down, *(" ".join(stack) for stack in stacks)]]
    else:
        header = [[""] * len(down) + list(cells) for cells in zip(*stacks, strict=True)]
        header[-1][: len(down)] = down
        if len(header) > 1 and pick(True, False):  # As merged cells
            header[0] = [c if k == 0 or c != header[0][k - 1] else "" for k, c in enumerate(header[0])]
    title = ", ".join(["Life table of Österland", *(long[key].iloc[0] for key in in_title)])
    above = [[title], ["Last updated: 3 May 2024"], []] if in_title or pick(True, False) else []
    body.insert(rng.integers(1, len(body)), pick([], [""] * len(header[0])))
    rows = above + header + body + pick([], [[], ["Source: Statistics Österland, 2024"], ["1) Provisional"]])
    case, pad = pick(str, str, str.upper), pick("", "", " ")
    return [[cell if isinstance(cell, float) else cell and pad + case(cell) + pad for cell in row] for row in rows]


def padded(rows):
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]


def write_text(path, rows, pick):
    separator, text = pick(",", ";", "\t"), io.StringIO()
    mark = "." if separator == "," else pick(".", ",")
    rows = [[repr(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows]
    if pick(True, False):  # As a spreadsheet saves it
        rows = padded(rows)
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=separator, lineterminator=pick("\n", "\r\n"), quoting=quoting).writerows(rows)
    path.write_bytes(pick(bytes, gzip.compress)(text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))))


@pytest.mark.filterwarnings("ignore:The file does not say how its text is encoded")
@pytest.mark.parametrize("seed", range(100))
def test_random_table_in_a_random_layout(seed, tmp_path):
    rng = np.random.default_rng(seed)
    long, name, pick = random_table(rng)
    split = pick([], [], ["Sex"], ["Year"], ["Sex", "Year"])
    pieces = [piece for _, piece in long.groupby(split)] if split else [long]
    sheets = [random_rows(piece, name, pick, rng, split) for piece in pieces]
    if pick(True, False, False, False):
        paths = [tmp_path / "table.xlsx"]
        with pd.ExcelWriter(paths[0]) as book:
            for k, rows in enumerate([[["Contents"], ["Table", "Page"]], *sheets]):
                pd.DataFrame(padded(rows)).to_excel(book, sheet_name=f"Table {k}", header=False, index=False)
    else:
        paths = [tmp_path / f"{k}.txt" for k in range(len(sheets))]
        for path, rows in zip(paths, sheets, strict=True):
            write_text(path, rows, pick)
    table = rp.read_ratetable(*paths)
    region = {"region": long.region} if long.region.nunique() > 1 else {}
    assert len(table.to_frame()) == len(long)
    close(table.hazard(long.age, long.year, sex=long.sex, **region) / long.hazard, 1, 1e-10)


LANGUAGES = [  # Age, its unit, the sexes, qx and lx
    ("Age", " years", "Males", "Females", "Probability of dying", "Survivors"),
    ("Alter", " Jahre", "männlich", "weiblich", "Sterbewahrscheinlichkeit", "Überlebende"),
    ("Âge", " ans", "Hommes", "Femmes", "Quotient de mortalité", "Survivants"),
    ("Età", "", "Maschi", "Femmine", "Probabilità di morte", "Sopravviventi"),
    ("Возраст", " лет", "Мужчины", "Женщины", "Вероятность смерти", "Число доживающих"),
]


@pytest.mark.parametrize("seed", range(40))
def test_random_sections_and_pages(seed, tmp_path):
    """A printed table is read rightly; with its qx spoilt against its survivors, it is refused."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    age, unit, *sexes, qx_name, lx_name = pick(*LANGUAGES)
    ages, years = np.array(pick([0, 1, *range(5, 95, 5)], range(40, 101))), 2000 + np.arange(pick(1, 3))
    widths, per, page, spoilt = np.append(np.diff(ages), 1), pick(1, 1000, 100_000), pick(7, 25, 200), seed % 5 == 0
    labels = pick([f"{a}{unit}" for a in ages], [f"{a * 365.25:g}" for a in ages])
    header = [[age, qx_name, lx_name], *pick([], [["(1)", "(2)", "(3)"]])]
    across, stacked, rows, truth = pick(False, False, True), pick(0, 1), [], {}
    header = [["", *map(str, ages)]] if across else header
    for number, (year, sex) in enumerate((year, sex) for year in years for sex in (0, 1)):
        truth[year, sex] = hazard = (2e-4 + 4e-5 * np.exp(0.09 * ages)) * rng.uniform(0.7, 1.3, len(ages))
        lx = 1e5 * np.exp(hazard * widths - np.cumsum(hazard * widths))
        qx = per * -np.expm1(-hazard * widths * (1.6 if spoilt else 1))
        opening = pick([[f"{sexes[sex]}, {year}"]], [[str(year)]] * (sex == 0) + [[sexes[sex]]])
        rows += opening + header if stacked else header * (number == 0) + opening
        body = [[qx_name, *qx.tolist()], [lx_name, *lx.tolist()]] if across else []
        body = body or [list(row) for row in zip(labels, qx.tolist(), lx.tolist(), strict=True)]
        for start in range(0, len(body), page):
            rows += [[], [f"Page {start}"], *header] * bool(start) + body[start : start + page]
        rows += pick([], [["Not stated", "-", "-"]] * (not across))
    separator = pick(";", "\t")
    text = "\n".join(separator.join(map(str, row)) for row in pick(list, padded)([["Österland"], [], *rows]))
    (path := tmp_path / "table.csv").write_text(text + "\n", encoding="utf-8")
    if spoilt:
        with pytest.raises(rp.RateTableError, match="contradict|not plausible"):
            rp.read_ratetable(path)
        return
    table = rp.read_ratetable(path)
    for (year, sex), hazard in truth.items():
        close(table.hazard(ages[:-1], year, sex=sex + 1) / hazard[:-1], 1, 1e-9)


# Other layouts, and the keywords

LAYOUTS = {
    "codes for measures and ages": """freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG
        A,DEATHRATE,F,Y80,AT,2019,0.04,\nA,DEATHRATE,F,Y_GE81,AT,2019,0.1,e\nA,DEATHRATE,M,Y80,AT,2019,0.06,
        A,DEATHRATE,M,Y_GE81,AT,2019,0.2,\nA,LIFEXP,M,Y80,AT,2019,8.5,\nA,PROBDEATH,M,Y80,AT,2019,0.058,""",
    "blocks side by side": """Period 2019\n\nMales,,,,Females,,\nage,mx,lx,,age,mx,lx
        80,0.06,500,,80,0.04,700\n81,0.2,470,,81,0.1,670""",
    "sex named once": "sex,age,2019\nmen,80,0.06\n,81,0.2\nwomen,80,0.04\n,81,0.1",
    "letters in the names": "year,age,rate_m,rate_f\n2019,80,0.06,0.04\n2019,81,0.2,0.1\n2019,Total,0.01,0.01",
    "aligned with decimal commas": "Year  Age  Male  Female\n2019  80  0,06  0,04\n2019  81+  0,2  0,1",
    "R's row names": '"year" "age" "sex" "rate"\n"1" 2019 80 "male" 0.06\n"2" 2019 80 "female" 0.04',
    "pandas' two headers": "sex,male,female\nyear,2019,2019\nage,,\n80,0.06,0.04\n81,0.2,0.1",
    "several names for one thing": """Time,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px
        2019,1,Male,80,80,1,0.06,0.058,0.942\n2019,2,Female,80,80,1,0.04,0.039,0.961""",
    "another language": "Jahr;Geschlecht;Alter;Sterberate\n2019;männlich;80 Jahre;0,06\n2019;weiblich;80 Jahre;0,04",
    "a row of units": "year,age,sex,mx\n,-,,-\n2019,80,male,0.06\n2019,80,female,0.04",
    "units in words": "year,age,sex,mx\n-,years,-,per 1000\n2019,80,male,60\n2019,80,female,40",
    "counts": "year,sex,age,deaths,population\n2019,male,80,60,1000\n2019,female,80,80,2000",
    "scale in the title": "Death rates per 1,000 in 2019\n\nAge,Men,Women\n80,60,40\n81,200,100",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts(read, layout):
    table = read(LAYOUTS[layout])
    assert list(table.dimensions) == ["sex"] and table.hazard(80, 2019, sex=["male", "female"]).tolist() == [0.06, 0.04]


def rows(header, *values, lead="2000,male"):
    return "\n".join([header, *(f"{lead},{80 + k},{value}".lstrip(",") for k, value in enumerate(values))])


@pytest.mark.parametrize(
    "text, message, options, hazard",
    [
        (rows("year,age,mx", 0.06, lead="2000"), "sex='male'", {"sex": "male"}, 0.06),
        (rows("sex,age,mx", 0.06, lead="male"), "No year.*year=", {"year": 2000}, 0.06),
        ("Census of 2001, deaths of 2000\n\n" + rows("sex,age,mx", 0.06, lead="m"), "2000, 2001", {"year": 2000}, 0.06),
        (rows("yy,sex,age,mx", 0.06), "year=", {"year": "yy"}, 0.06),
        (rows("year,sex,a,mx", 0.06), "age=", {"age": "a"}, 0.06),
        (rows("year,k,age,mx", 0.06, lead="2000,1"), "sex=", {"sex": "k"}, 0.06),
        (rows("year,sex,age,z", 0.06), "value=", {"value": "z"}, 0.06),
        (rows("year,sex,age,rate,smoothed rate", "0.06,0.061"), "value=", {"value": "Smoothed rate"}, 0.061),
        (rows("year,sex,age,mx,qx", "0.06,0.25"), "value=", {"kind": "qx"}, -np.log(0.75)),
        (rows("year,sex,age,value", 60), "not plausible.*per=", {"per": 1000}, 0.06),
        (rows("year,sex,age,value", 0.94), "surviving.*kind=", {"kind": "survival"}, -np.log(0.94)),
        (rows("year,sex,age,value", 0.06, 1), "ends in 1.*kind=", {"kind": "qx"}, -np.log(0.94)),
        ("Life tables (cohort 1x1)\n\n" + rows("year,sex,age,mx", 0.06), "years of birth", {"year": "year"}, 0.06),
        ("year;sex;age;rate per 100000\n2000;m;80;6.000", "decimal=", {"decimal": ","}, 0.06),
    ],
)
def test_doubt_names_the_keyword_that_settles_it(read, text, message, options, hazard):
    with pytest.raises(rp.RateTableError, match=message):
        read(text)
    close(read(text, **options).hazard(80, 2000, sex="male"), hazard, 1e-15)


@pytest.mark.parametrize(
    "text, message",
    [
        (rows("year,sex,age,qx", 0.06, 1.2), "between 0 and 1"),
        (rows("year,sex,age,value", 0.0000001), "not plausible"),
        (rows("year,sex,age,mx", 0.06, "0.07*", 0.08), "not a number.*line 3: '0.07"),
        (rows("year,sex,age,mx", 0.06, 0.07, 0.08).replace(",81,", ",04-Jan,"), "ages in years.*line 3"),
        (rows("year,sex,age,mx", 0.06, 0.07, 0.08).replace("male,81", ",81"), "the sex.*line 3"),
        (rows("year,sex,age,deaths", 60), "counts of deaths, which no scale turns into rates"),
        ("year,sex,age,value\n2000,m,20,0.001", "no old ages.*kind="),
        ("year,sex,age,qx\n2000,m,70-74,0.2\n2000,m,80-84,0.4", "70-74 is followed"),
        ("year,sexo,edad,mx\n2000,H,80,0.06\n2000,M,80,0.04", "male in some languages"),
        ("2000,1,80,0.06\n2000,1,81,0.07", "no row of column names"),
        ("Year 2000\n\n,,Males,,Females\nage,mx,qx,mx,qx\n80,0.06,0.058,0.04,0.039", "but not to all"),
        ("Males,,Females,\nage,mx,age,mx\n80,0.06,81,0.04", "could each be the age"),
        ("year,age,Male\n" + "".join(f"{y},{a},0.1\n" for y in range(2000, 2003) for a in (80, 81))[:-12], "cut short"),
    ],
)
def test_bad_files_are_refused(read, text, message):
    with pytest.raises(rp.RateTableError, match=f"table.csv: .*{message}"):
        read(text)


def test_sex_and_year_choose_among_several(read):
    text = "year,age,Male,Female\n2000,80,0.06,0.04\n2001,80,0.07,0.05"
    assert read(text, sex="female", year=2001).to_frame().values.tolist() == [[80, 2001, "female", 0.05]]
    with pytest.raises(rp.RateTableError, match="no rows for that year="):
        read(text, year=1999)
    with pytest.warns(rp.DataWarning, match="gives the sex as 'male'"):
        assert read(rows("year,sex,age,mx", 0.06), sex="female").dimensions == {"sex": ("female",)}


def test_files_without_titles_take_a_sex_each(tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path, rate in zip(paths, (0.06, 0.04), strict=True):
        path.write_text(f"age,mx\n80,{rate}")
    assert rp.read_ratetable(*paths, sex=["m", "f"], year="2017-2019").hazard(80, 2019.9, sex=2) == 0.04
    with pytest.raises(rp.RateTableError, match="a.csv and b.csv cover the same"):
        rp.read_ratetable(*paths, sex="male", year=2000)


def test_a_table_for_one_sex_or_for_both(read):
    patients = pd.DataFrame({"time": 1, "dead": 0, "age": 80, "diagnosed": 2000, "SEX": [1, 2]})
    close(cohort_of(patients, read(rows("year,sex,age,mx", 0.06, lead="2000,total"))).to_frame().expected, 0.06, 1e-15)
    with pytest.raises(rp.CohortError, match="does not know: 2"):
        cohort_of(patients, read(rows("year,sex,age,mx", 0.06)))


def test_a_lost_year_warns(read):
    with pytest.warns(rp.DataWarning, match="skips some after 2002"):
        read("age,Male 2000,Male 2001,Male 2002,Male 2004,Male 2005\n80,0.1,0.1,0.1,0.1,0.1")


def test_data_frames_from_r_and_parquet(tmp_path):
    table = rp.read_ratetable(R_FILES / "frames.RData", name="rates")
    assert table.hazard(81, 2000, sex=["male", "female"]).tolist() == [0.08, 0.06]
    table.to_frame().to_parquet(tmp_path / "table.parquet")
    table.to_frame().to_csv(tmp_path / "table.csv")
    for file in tmp_path.iterdir():
        assert_same_table(rp.read_ratetable(file), table)
    with pytest.raises(rp.RateTableError, match="complete as it is"):
        rp.read_ratetable(path=R_FILES / "new_style.rds", sex="male")


def test_a_bare_name_that_is_no_file_points_to_the_countries(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("Norway", "St. Lucia", "Côte d'Ivoire"):
        with pytest.raises(rp.RateTableError, match=rf'no file.*rp.country_ratetable\("{name}"\).*--country'):
            rp.read_ratetable(name)
    for name in ("Norway.csv", "tables/Norway"):
        with pytest.raises(rp.RateTableError, match="no file") as refusal:
            rp.read_ratetable(name)
        assert "country" not in str(refusal.value)
    (tmp_path / "Norway").write_text("year,sex,age,mx\n2010,male,80,0.062\n")
    assert rp.read_ratetable("Norway").hazard(80, 2010, sex="male") == 0.062
