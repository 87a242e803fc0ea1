"""Life tables in further layouts, the checks of a reading, and what a refusal says. The figures are made up."""

import ast
import json
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close, cohort_of

import relpseudo as rp
from relpseudo.ratetable.table import rates_of

AGES = np.arange(101)
ABRIDGED = np.array([0, 1, *range(5, 90, 5)])


def hazard(age, sex="male", year=2019):
    return (3e-4 + 3e-5 * np.exp(0.095 * np.asarray(age))) * {"male": 1, "female": 0.6}[sex] * 0.98 ** (year - 2019)


def life_table(sex="male", year=2019, ages=AGES):
    """The usual columns, for a hazard that is constant within each age group. The last group is open."""
    mx, width = hazard(ages, sex, year), np.append(np.diff(ages), np.inf)
    qx = 1 - np.exp(-mx * width)
    lx = 1e5 * np.append(1, np.cumprod(1 - qx)[:-1])
    lived = lx * qx / mx
    ex = lived[::-1].cumsum()[::-1] / lx
    return pd.DataFrame({"age": ages, "mx": mx, "qx": qx, "lx": lx, "dx": lx * qx, "Lx": lived, "ex": ex})


def lines(template, sex="male", year=2019, ages=AGES, rows=slice(None), comma=False):
    """One line for each age; the template also knows `sex` and `year`, and q3 and q5 for qx per 1,000 and 100,000."""
    table = life_table(sex, year, ages).assign(q3=lambda t: 1e3 * t.qx, q5=lambda t: 1e5 * t.qx)[rows]
    text = "".join(template.format(**row, sex=sex, year=year) + "\n" for row in table.to_dict("records"))
    return text.replace(".", ",") if comma else text


def beside(separator, *texts):
    return "".join(separator.join(cells) + "\n" for cells in zip(*(text.splitlines() for text in texts), strict=True))


def across(column, sex, year=2019, separator=","):
    return separator.join(f"{value:.7f}" for value in life_table(sex, year)[column])


@pytest.fixture
def read(tmp_path):
    def read(*texts, **options):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.csv").write_text(text, encoding="utf-8")
        return rp.read_ratetable(*(tmp_path / f"{number}.csv" for number in range(len(texts))), **options)

    return read


def assert_right(table, sexes=("male", "female"), year=2019, ages=(30, 60, 75, 90), tolerance=2e-3):
    assert list(table.dimensions) == ["sex"] and set(table.dimensions["sex"]) == set(sexes)
    for sex in sexes:
        close(table.hazard(ages, year, sex=sex)[1:] / hazard(ages, sex, year)[1:], 1, tolerance)
        close(table.hazard(ages[0], year, sex=sex), hazard(ages[0], sex, year), 2e-5)


def suggested(refusal):
    """The keywords of the call that a refusal shows."""
    (call,) = (line.strip() for line in str(refusal.value).splitlines() if "rp.read_ratetable(" in line)
    return {each.arg: ast.literal_eval(each.value) for each in ast.parse(call).body[0].value.keywords}


# The publishers' files

PUBLISHED = """bavaria_genesis.csv destatis_12621_de.csv england_stns.dta hmd_uk_deaths_1x1.txt insee_fm_t68.xlsx
    istat_2014_femmine.csv one_dominican.xlsx spain_deprivation_male_2011-13.csv statcan_2016-2018.xlsx
    chmd_ontario_bltper_1x1.txt austria_yearly.ods""".split()


@pytest.mark.filterwarnings("ignore:The file does not say how its text is encoded")
@pytest.mark.parametrize("file", PUBLISHED)
def test_further_published_files(shared, file):
    folder = shared / "more_life_tables"
    spots = pd.read_csv(folder / "spot_values.csv", keep_default_na=False).query("file == @file")
    files = dict.fromkeys([folder / file, folder / file.replace("deaths", "exposures")])
    table = rp.read_ratetable(*files, **json.loads(spots.keywords.iloc[0]))
    assert len(spots) == 2
    for spot in spots.itertuples():
        levels = dict(pair.split("=") for pair in spot.other.split(";") if pair)
        levels |= {} if spot.sex == "both" else {"sex": spot.sex}
        ratio = table.hazard(spot.age, spot.year, **levels) / spot.hazard_per_year
        close(ratio, 1, 1e-6 if file.endswith(".dta") else 1e-9)  # Single precision, or the ten digits given
    if file.startswith("one"):
        assert "years 1950 to 2049" in repr(table) and table.hazard(70, 2015, sex=1) == table.hazard(70, 2019.9, sex=1)
    if file.startswith("spain"):
        assert "'cmr' gives 2.5 times the mortality of 'qx'" in repr(table) and "ages 0 to 85+" in repr(table)


@pytest.mark.parametrize("file", ["deaths", "exposures"])
@pytest.mark.parametrize("options", [{}, {"per": 1e5}, {"per": 1e6}, {"per": 1e5, "kind": "rate"}, {"kind": "qx"}])
def test_published_counts_alone_are_refused(shared, file, options):
    with pytest.raises(rp.RateTableError) as refusal:
        rp.read_ratetable(shared / "more_life_tables" / f"hmd_uk_{file}_1x1.txt", **options)
    assert "read_ratetable(" not in str(refusal.value) and "pass per=" not in str(refusal.value)


# Layouts

BOTH = ("male", "female")
PAGES = slice(40), slice(40, 80), slice(80, None)
LAYOUTS = {
    "periods as sections": lambda: (
        "Sterbetafel;;\n;;Sterbewahrscheinlichkeit [q(x)]\n;;Ziffer\n"
        + "".join(
            f"{year - 1}/{year - 1999};;\nmännlich"
            + lines(";{age} Jahre;{qx:.8f}", "male", year, comma=True)
            + "weiblich"
            + lines(";{age} Jahre;{qx:.8f}", "female", year, comma=True)
            for year in (2018, 2019, 2020)
        )
    ),
    "sexes within years, on short lines": lambda: (
        "Life tables 2018-2019\n\nAge,qx,lx\n"
        + "".join(
            f"Year {year}\nMales\n"
            + lines("{age},{qx:.7f},{lx:.0f}", "male", year)
            + "\nFemales\n"
            + lines("{age},{qx:.7f},{lx:.0f}", "female", year)
            for year in (2018, 2019)
        )
    ),
    "aligned pages": lambda: "".join(
        f"{'' if page == 0 and sex == 'male' else chr(12)}Life table for {sex}s, 2019{' (continued)' * bool(page)}\n\n"
        + "Age      qx        lx\n"
        + lines("{age:<5} {qx:.7f} {lx:8.0f}", sex, rows=rows).replace("100  ", "100 and over")
        + f"\n          Page {page + 1}\n"
        for sex in BOTH
        for page, rows in enumerate(PAGES)
    ),
    "pages under two header rows": lambda: "".join(
        "Table 4. Life table 2019,,,,\n,Men,,Women,\nAge,qx,ex,qx,ex\n(1),(2),(3),(4),(5)\n"
        + beside(",", lines("{age},{qx:.7f},{ex:.2f}", rows=rows), lines("{qx:.7f},{ex:.2f}", "female", rows=rows))
        + "Note: figures for 2020 will follow,,,,\n"
        for rows in PAGES
    ),
    "a table for each sex, one below the other": lambda: "".join(
        f"Table {k}. Life table for {sex}s (2019),,\nAge,qx,lx\n" + lines("{age},{qx:.7f},{lx:.0f}", sex) + ",,\n"
        for k, sex in enumerate(BOTH, 1)
    ),
    "further years under a second header": lambda: (
        "Probability of dying\n\n"
        + "".join(
            f"Sex,Age,{year},{year + 1}\n"
            + "".join(beside(",", lines("{sex},{age},{qx:.7f}", s, year), lines("{qx:.7f}", s, year + 1)) for s in BOTH)
            for year in (2016, 2018)
        )
    ),
    "measures as sections": lambda: (
        "Life table 2019,,\nAge,Men,Women\n"
        + "".join(
            f"{name},,\n" + beside(",", lines(f"{{age}},{cell}"), lines(cell, "female"))
            for name, cell in [
                ("Survivors", "{lx:.0f}"),
                ("Probability of dying", "{qx:.7f}"),
                ("Life expectancy", "{ex}"),
            ]
        )
    ),
    "ages across": lambda: (
        f"Death rates\n\nSex,Year,{','.join(map(str, AGES[:-1]))},100+\n"
        + "".join(f"{sex},{year},{across('mx', sex, year)}\n" for sex in BOTH for year in (2018, 2019))
    ),
    "ages across, with a prefix": lambda: (
        f"year,sex,{','.join(f'q{age}' for age in AGES)}\n" + "".join(f"2019,{s},{across('qx', s)}\n" for s in BOTH)
    ),
    "ages across under the sexes": lambda: (
        f",Males{',' * 101}Females{',' * 100}\nYear{''.join(f',{age}' for age in AGES) * 2}\n"
        + "".join(f"{y},{across('mx', 'male', y)},{across('mx', 'female', y)}\n" for y in (2018, 2019))
    ),
    "ages across, measures down": lambda: (
        f"Life table 2019\nSex;Function;{';'.join(map(str, AGES))}\n"
        + "".join(f"{s};{name};{across(name, s, separator=';')}\n" for s in BOTH for name in ("lx", "qx", "ex"))
    ),
    "folded to fit a page": lambda: (
        "Probability of dying, 2019\n\nAge,Men,Women,,Age,Men,Women\n"
        + beside(
            ",",
            *(lines(cell, sex, rows=slice(50)) for sex, cell in [("male", "{age},{qx:.7f}"), ("female", "{qx:.7f},")]),
            *(lines(c, s, rows=slice(50, 100)) for s, c in [("male", "{age},{qx:.7f}"), ("female", "{qx:.7f}")]),
        )
    ),
    "ages in days": lambda: (
        "sex,_year,_age,survprob\n"
        + "".join(f"{s},2019,{age * 365.25},{np.exp(-hazard(age, s))}\n" for s in BOTH for age in AGES)
    ),
    "ages in months": lambda: (
        "sex,year,age,rate\n" + "".join(f"{s},2019,{age * 12},{hazard(age, s)}\n" for s in BOTH for age in AGES)
    ),
    "not stated": lambda: (
        "Year,Sex,Age,Deaths,Person-years\n"
        + "".join(
            lines("{year},{sex},{age},{dx},{Lx}", sex) + f"2019,{sex},Not stated,3,\n2019,{sex},Total,9000,700000\n"
            for sex in BOTH
        )
        + "2019,Unknown,70,1,\n"
    ),
    "an unstated scale, in Spanish": lambda: (
        "Sexo;Edad;Funciones;Periodo;Total\n"
        + "".join(
            lines(f"{word};{{age}} años;{name};2019;{cell}", sex, comma=True)
            for sex, word in zip(BOTH, ["Hombres", "Mujeres"], strict=True)
            for name, cell in [("Riesgo de muerte", "{q3:.6f}"), ("Supervivientes", "{lx:.4f}")]
        )
    ),
    "a probability called a rate, in Japanese": lambda: "".join(
        f"生命表 2019年 ({word})\n年齢,死亡率,生存数\n0週,0.0006,100000\n2月,0.0001,99900\n"
        + lines("{age}年,{qx:.7f},{lx:.0f}", sex)
        for sex, word in zip(BOTH, "男女", strict=True)
    ),
    "in Polish, with numbered columns": lambda: (
        "Tablica trwania życia 2019\n\nPłeć;Wiek;Liczba dożywających;Prawdopodobieństwo zgonu\n0;1;2;3\n"
        + "".join(lines(f"{k};{{age}};{{lx:.0f}};{{qx:.7f}}", sex, comma=True) for k, sex in enumerate(BOTH, 1))
    ),
    "words that nobody knows, but arithmetic does": lambda: (
        "year,sex,oed,goroeswyr,tebygolrwydd,disgwyliad\n"
        + "".join(lines("{year},{sex},{age} oed,{lx:.0f},{q3:.4f},{ex:.2f}", sex) for sex in BOTH)
    ),
    "survivors alone": lambda: (
        "Table 2019\n\nAge,lx hommes,lx femmes\n" + beside(",", lines("{age},{lx:.2f}"), lines("{lx:.2f}", "female"))
    ),
    "a subtotal among the ages": lambda: (
        "year,sex,age,mx\n" + "".join(lines("{year},{sex},{age},{mx}", s) + f"2019,{s},85+,0.2\n" for s in BOTH)
    ),
    "the scale in a footnote": lambda: (
        "Probability of dying in 2019\n\nAge,Men,Women\n"
        + beside(",", lines("{age},{q5:.2f}"), lines("{q5:.2f}", "female"))
        + "\nNote: per 100 000\n"
    ),
    "keys packed in one cell, and flags": lambda: (
        "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2019 \n"
        + "".join(
            lines(f"A,DEATHRATE,{s[0].upper()},Y{{age}},AT\t{{mx:.6f}} ", s).replace("3 \n", "3 ep\n") for s in BOTH
        )
    ),
    "centred headings": lambda: (
        "Life table 2019\n,,Males,,,Females,\nAge,qx,lx,ex,qx,lx,ex\n"
        + beside(",", lines("{age},{qx},{lx:.0f},{ex}"), lines("{qx},{lx:.0f},{ex}", "female"))
    ),
    "French initials": lambda: (
        "Table 2019\nÂge;qx H;qx F\n" + beside(";", lines("{age};{qx}"), lines("{qx}", "female"))
    ),
    "a data portal's long export": lambda: (
        "REF_DATE,GEO,Age group,Sex,Element,UOM,VECTOR,VALUE,DECIMALS\n"
        + "".join(
            lines(f"2018/2020,Utopia,{{age}} years,{s.title()}s,{name},{unit},v{k}{s}{{age}},{cell},{k}", s)
            for s in BOTH
            for k, (name, unit, cell) in enumerate(
                [
                    ("Number of survivors at age x (lx)", "Number", "{lx:.0f}"),
                    ("Death probability between age x and x+1 (qx)", "Probability", "{qx:.7f}"),
                    ("Margin of error of the death probability (m.e.(qx))", "Probability", "0.0001"),
                    ("Life expectancy (in years) at age x (ex)", "Years", "{ex:.2f}"),
                ]
            )
        )
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_further_offices(read, layout):
    assert_right(read(LAYOUTS[layout]()))


def test_regions_as_sections(read):
    text = "Life tables for men in 2019\n\nAge,mx\nNorth\n" + lines("{age},{mx}") + "South\n"
    table = read(text + lines("{age},{mx}", "female"))
    close(table.hazard(70, 2019, sex=1, section=["North", "South"]), [hazard(70), hazard(70, "female")], 1e-15)


def test_a_section_in_unknown_words_is_kept_apart(read):
    table = read("Life table 2019\nAge,mx\nMales\n" + lines("{age},{mx}") + "Benywod\n" + lines("{age},{mx}", "female"))
    assert "Benywod" in table.dimensions["section"]


def workbook(path, sheets):
    with pd.ExcelWriter(path) as book:
        for name, text in sheets.items():
            rows = pd.DataFrame([dict(enumerate(line.split(","))) for line in text.splitlines()])
            rows.to_excel(book, sheet_name=name, header=False, index=False)
    return path


def test_workbooks(tmp_path):
    def sexes(title, cell, year=2019):
        return f"{title}\n\nAge,Men,Women\n" + beside(
            ",", lines("{age}," + cell, "male", year), lines(cell, "female", year)
        )

    path = tmp_path / "book.xlsx"
    sheets = {"lx": sexes("Survivors 2019", "{lx}"), "qx": sexes("2019", "{qx}"), "People": sexes("Population", "{Lx}")}
    assert_right(rp.read_ratetable(workbook(path, sheets)))
    sheets = {"Deaths": sexes("2019", "{dx}"), "Population": sexes("2019", "{Lx}")}
    assert_right(rp.read_ratetable(workbook(path, sheets)))
    sheets = {str(y + 1): sexes(f"Death rates {y - 1}-{y + 1}", "{mx}", y) for y in (2018, 2019)}  # Named by their end
    assert_right(rp.read_ratetable(workbook(path, sheets)), year=2018)
    sheets = {str(y): sexes("Death rates 2018-2019", "{mx}", y) for y in (2018, 2019)}  # One title for the whole book
    assert_right(rp.read_ratetable(workbook(path, sheets)), year=2018)
    sheets = {f"{region} - {s}s": "2019\n\nAge,qx\n" + lines("{age},{qx}", s) for region in "AB" for s in BOTH}
    with pytest.raises(rp.RateTableError, match="cover the same.*sheet=") as refusal:
        rp.read_ratetable(workbook(path, sheets))
    assert suggested(refusal) == {"sheet": "A - males"}
    assert_right(rp.read_ratetable(path, sheet=["B - males", "B - females"]))


# Periods and age groups


@pytest.mark.parametrize(
    "periods, starts, end",
    [
        (["1950-1955", "1955-1960", "1960-1965"], [1950, 1955, 1960], 1965),
        (["1950-1954", "1955-1959"], [1950, 1955], 1960),
        (["1950-1955", "1955-1960", "1970-1980"], [1950, 1955, 1970], 1980),
        (["1950-1952", "1951-1953"], [1951, 1952], 1953),
        (["1950:1951", "1951:1952"], [1950.5, 1951.5], 1952.5),
    ],
)
def test_periods(read, periods, starts, end):
    years = rates_of(read("period,sex,age,mx\n" + "".join(f"{period},m,80,0.06\n" for period in periods))).year
    assert years.starts.tolist() == starts and years.end == end


@pytest.mark.parametrize(
    "labels, starts",
    [
        ([*range(2, 83, 5), 85], range(0, 86, 5)),
        ([0.5, 3, *np.arange(7.5, 83, 5), 92], ABRIDGED),
        (np.arange(0.5, 86), range(86)),
    ],
)
def test_age_groups_labelled_by_their_middle(read, labels, starts):
    frame = life_table(ages=np.array(starts)).assign(age=labels, year=2019, sex="male")
    table = read(frame.to_csv(index=False), value="qx")
    close(table.hazard([70, 80], 2019, sex=1), hazard([70, 80]), 1e-12)
    assert "taken as the middles" in repr(table)
    as_given = read(frame[["year", "sex", "age", "mx"]].to_csv(index=False), age_at="start")
    assert rates_of(as_given).age.starts.tolist() == list(labels)
    with pytest.warns(rp.DataWarning, match="middles"):
        rp.RateTable.from_frame(frame, value="mx")


def test_tables_that_end_at_different_ages(read):
    early = lines("{year},{sex},{age},{mx}", year=2018, rows=slice(91)).replace(",90,", ",90+,")
    table = read("year,sex,age,mx\n" + early + lines("{year},{sex},{age},{mx}"))
    close(table.hazard(95, [2018, 2019], sex=1), [hazard(90, year=2018), hazard(95)], 1e-15)
    with pytest.warns(rp.DataWarning, match="no rows for the oldest ages"):
        read("year,sex,age,mx\n" + early.replace("+", "") + lines("{year},{sex},{age},{mx}"))


def test_yearly_probabilities_for_five_year_groups(read):
    frame = life_table(ages=ABRIDGED).assign(year=2019, sex="male", prob=lambda table: np.exp(-table.mx))
    with pytest.raises(rp.RateTableError, match="may be for one year") as refusal:
        read(text := frame[["year", "sex", "age", "prob"]].to_csv(index=False))
    close(read(text, **suggested(refusal)).hazard(72, 2019, sex=1), hazard(70), 1e-12)
    close(
        read(frame[["year", "sex", "age", "prob", "lx"]].to_csv(index=False)).hazard(72, 2019, sex=1), hazard(70), 1e-12
    )


# Counts


def counts(title, cell, ages=AGES):
    body = beside(" ", lines("{year} {age} " + cell, "female", ages=ages), lines(cell, ages=ages))
    return f"{title}\n\nYear Age Female Male\n{body}"


def test_deaths_with_exposures(read):
    deaths, years = counts("Utopia, Deaths (period 1x1)", "{dx:.4f}"), counts("Utopia, Exposure to risk", "{Lx:.4f}")
    assert_right(read(deaths, years))
    assert_right(read(years, deaths))
    assert_right(read(counts("", "{dx:.4f}"), counts("", "{Lx:.4f}"), kind=["deaths", "exposure"]))
    text = "year,sex,age,a,b\n" + "".join(lines("{year},{sex},{age},{dx},{Lx}", sex) for sex in BOTH)
    assert_right(read(text, value="a", exposure="b"))
    with pytest.raises(rp.RateTableError, match="different age groups"):
        read(deaths, counts("Exposure to risk", "{Lx:.4f}", ABRIDGED))


@pytest.mark.parametrize("ages", [AGES, ABRIDGED])
@pytest.mark.parametrize("per", [None, 1000, 100_000])
def test_deaths_alone_are_refused(read, ages, per):
    with pytest.raises(rp.RateTableError, match="counts of deaths.*person-years") as refusal:
        read(counts("Deaths by age", "{dx:.0f}", ages), per=per)
    assert "per=" not in str(refusal.value)


@pytest.mark.parametrize("column, per", [("dx", 1e5), ("Lx", 1e5), ("ex", 100), ("mx", 10), ("mx", 0.002)])
def test_an_absurd_life_expectancy_is_refused_whatever_the_keywords(read, column, per):
    with pytest.raises(rp.RateTableError, match="life expectancy at birth of"):
        read(counts("", f"{{{column}}}"), kind="rate", per=per)


def test_absurd_frames_are_refused_and_toys_are_not():
    frame = life_table().assign(year=2019)
    for rate in (frame.dx / 1e5, frame.mx / 365, frame.mx * 1000):
        with pytest.raises(rp.RateTableError, match="life expectancy at birth of"):
            rp.RateTable.from_frame(frame.assign(rate=rate))
    random = np.random.default_rng(0).uniform(0.005, 0.5, len(frame))
    for rate in (0, 0.005, 1.5, random, 0.001 + 0.0001 * frame.age, 0.1 + 0.01 * frame.age):
        close(rp.RateTable.from_frame(toy := frame.assign(rate=rate)).hazard(frame.age, 2019), toy.rate, 0)


# The file's other columns


@pytest.mark.parametrize("witness", ["qx", "lx", "ex"])
def test_a_contradiction_is_refused(read, witness):
    frame = life_table().assign(year=2019, sex="male", mx=lambda table: 1.4 * table.mx)
    with pytest.raises(rp.RateTableError, match=f"'mx' gives 1.[34].* times the mortality of '{witness}'"):
        read(frame[["year", "sex", "age", "mx", witness]].to_csv(index=False))


def test_one_wrong_year_is_noticed(read):
    frame = pd.concat([life_table(year=year).assign(year=year, sex="male") for year in range(2010, 2020)])
    frame["qx"] /= np.where(frame.year == 2013, 2, 1)
    with pytest.raises(rp.RateTableError, match="contradict"):
        read(frame[["year", "sex", "age", "qx", "lx"]].to_csv(index=False))


def test_the_majority_decides_unless_a_keyword_does(read):
    text = life_table().assign(year=2019, sex="male", mx=lambda table: 2 * table.mx).to_csv(index=False)
    assert_right(table := read(text), ["male"])
    assert "'mx' gives 2 times the mortality of 'qx', and is not used" in repr(table)
    with pytest.warns(rp.DataWarning, match="'mx' gives 2 times"):
        close(read(text, value="mx").hazard(70, 2019, sex=1), 2 * hazard(70), 1e-15)


# Refusals


@pytest.mark.parametrize(
    "header, template, options",
    [
        ("age,qx", "{age},{qx}", {"year": 2020, "sex": "male"}),
        ("yy,g,age,mx", "{year},{sex},{age},{mx}", {"year": "yy", "sex": "male"}),
        ("year,sex,age,qx", "{year},{sex},{age},{q5}", {"per": 100_000}),
        ("year,sex,age,n,z", "{year},{sex},{age},1,{q3}", {"value": "z", "kind": "qx", "per": 1000}),
    ],
)
def test_a_refusal_shows_the_cells_and_a_call_that_works(read, header, template, options):
    with pytest.raises(rp.RateTableError) as refusal:
        read(text := f"{header}\n{lines(template)}")
    assert header.replace(",", " | ") in str(refusal.value) and suggested(refusal) == options
    close(read(text, **options).to_frame().rate[70], hazard(70), 1e-12)


@pytest.mark.parametrize("text", ["name,town\nAnn,3\nBob,4", "year,sex,age,ex\n" + lines("{year},{sex},{age},{ex}")])
def test_no_keyword_is_offered_that_cannot_help(read, text):
    with pytest.raises(rp.RateTableError, match="(?s)The reader saw:.*from_frame") as refusal:
        read(text)
    assert "=" not in str(refusal.value)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda text: text.replace("\n60,", "\n60,1,"), "Line 62 has 4 cells"),
        (lambda text: text.replace("\n60,", "\nsixty,"), "must hold ages in years.*line 62"),
        (lambda text: text.replace("\n60,", "\nFemales\n60,"), "a sex to some of them"),
    ],
)
def test_rows_that_are_not_understood_are_never_skipped(read, spoil, message):
    with pytest.raises(rp.RateTableError, match=message):
        read(spoil("age,qx,lx\n" + lines("{age},{qx},{lx}")), year=2019, sex="male")


@pytest.mark.parametrize(
    "column, scale, options",
    [
        ("px", 1e6, {"kind": "survival", "per": 1_000_000}),
        ("px", 100, {"kind": "survival", "per": 100}),
        ("px", 1, {"kind": "survival"}),
        ("lx", 10, {"kind": "survivors"}),
        ("mx", 1e6, {"per": 1_000_000}),
    ],
)
def test_survival_that_is_called_a_rate(read, column, scale, options):
    frame = long_table().assign(px=lambda table: np.exp(-table.mx))
    text = frame[["year", "sex", "age"]].assign(**{"Expected rate": scale * frame[column]}).to_csv(index=False)
    with pytest.raises(rp.RateTableError) as refusal:
        read(text)
    assert suggested(refusal) == options
    assert_right(read(text, **options))


@pytest.mark.parametrize("name, sex, kind", [("Male", "male", int), ("female", "female", float), ("Men", "male", bool)])
def test_sex_as_a_column_of_0_and_1(read, name, sex, kind):
    frame = long_table()
    text = frame[["year", "age", "mx"]].assign(**{name: (frame.sex == sex).astype(kind)}).to_csv(index=False)
    with pytest.raises(rp.RateTableError) as refusal:
        read(text)
    assert suggested(refusal) == {"sex": name}
    assert_right(read(text, sex=name))


@pytest.mark.parametrize("top", ["Deaths by age reached during the year\nage", "Ålder vid årets slut"])
def test_age_reached_in_the_year_is_refused(read, top):
    with pytest.raises(rp.RateTableError, match="half a year") as refusal:
        read(text := f"{top},year,sex,mx\n" + lines("{age},{year},{sex},{mx}"))
    assert "read_ratetable(" not in str(refusal.value)
    assert_right(read(text, age_at="start"), ["male"])
    assert_right(read(text.replace(top, "Attained age")), ["male"])


@pytest.mark.parametrize("options", [{}, {"value": "Âge atteint dans l'année"}, {"sheet": "qmortf", "kind": "qx"}])
def test_insees_table_by_age_reached_is_refused(shared, options):
    with pytest.raises(rp.RateTableError, match="half a year"):
        rp.read_ratetable(shared / "more_life_tables" / "insee_age_reached.xlsx", **options)


# Rivals, and keywords against guesses


def long_table(years=(2019,), ages=AGES):
    return pd.concat([life_table(sex, year, ages).assign(year=year, sex=sex) for year in years for sex in BOTH])


@pytest.mark.parametrize("name", ["year", "YEAR", "Year"])
def test_a_named_period_outranks_a_column_called_year(read, name):
    frame = long_table([2010, 2015]).assign(period=lambda table: [f"{year}-{year + 4}" for year in table.year])
    text = frame.assign(year=frame.year + 3).rename(columns={"year": name}).to_csv(index=False)
    table = read(text, year="period")
    assert "years 2010 to 2019" in repr(table)
    close(table.hazard(70, [2014.9, 2015], sex="male"), [hazard(70, year=2010), hazard(70, year=2015)], 1e-15)


def test_named_columns_outrank_those_called_age_and_sex(read):
    frame = long_table(range(2016, 2020))[["year", "sex", "age", "mx"]]
    assert_right(read(frame.assign(g=frame.sex, sex=2 - (frame.sex == "female")).to_csv(index=False), sex="g"))
    assert_right(read(frame.assign(first=frame.age, age=frame.age + 1).to_csv(index=False), age="first"))
    with pytest.raises(rp.RateTableError, match="by= cannot name a column 'year'"):
        read(frame.assign(period="2016-2019").to_csv(index=False), year="period", by="year")


@pytest.mark.parametrize("name", ["age_class", "gender_gap", "period", "imd2015"])
def test_a_column_in_by_is_not_guessed_to_be_a_key(read, name):
    frame = long_table()[["year", "sex", "age", "mx"]].replace({"sex": {"male": 1, "female": 2}})
    frame = pd.concat([frame.assign(**{name: 1}), frame.assign(**{name: 2}, mx=2 * frame.mx)])
    close(
        read(frame.to_csv(index=False), by=name).hazard(70, 2019, sex=2, **{name: 2}), 2 * hazard(70, "female"), 1e-15
    )


def test_a_column_named_for_the_year_is_not_guessed_to_be_the_age(read):
    frame = long_table()[["year", "sex", "age", "mx"]]
    assert_right(read(frame.rename(columns={"year": "age_period", "age": "n"}).to_csv(index=False), year="age_period"))


@pytest.mark.parametrize("ages, name, last", [(AGES, "AgeInt", 1), (ABRIDGED, "AgeInt", None), (ABRIDGED, "age_n", 25)])
def test_the_widths_of_age_groups_are_no_rival(read, ages, name, last):
    frame = long_table(ages=ages).assign(**{name: [*np.diff(ages), last] * 2})
    assert_right(read(frame.to_csv(index=False)), ages=(30, 60, 85))


@pytest.mark.parametrize("total", ["Männer und Frauen (Unisex-Tafel)", "Hommes et femmes", "Cyfanswm"])
@pytest.mark.parametrize("first", [False, True])
def test_a_block_for_both_sexes_is_no_rival(read, total, first):
    blocks = [f"{name},\nqx,lx\n" + lines("{qx},{lx}", sex) for name, sex in zip(("Men", "Women"), BOTH, strict=True)]
    blocks.insert(0 if first else 2, f"{total},\nqx,lx\n" + lines("{qx},{lx}", year=2030))
    table = read(beside(",", "\nage\n" + lines("{age}"), *blocks), year=2019)
    close(table.hazard(70, 2019, sex=BOTH), [hazard(70), hazard(70, "female")], 1e-12)
    if total == "Cyfanswm":
        assert "of no sex are left out" in repr(table)
    else:
        close(table.hazard(70, 2019, sex="both"), hazard(70, year=2030), 1e-12)


def test_a_sheet_for_both_sexes_is_no_rival(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "tables.xlsx") as book:
        for name, sex in [("Men", "male"), ("Women", "female"), ("Men and women", "male")]:
            life_table(sex).to_excel(book, sheet_name=name, index=False)
    assert set(rp.read_ratetable(path, year=2019).dimensions["sex"]) == {"male", "female", "both"}


def test_empty_rows_among_the_headings(read):
    top = (
        "Sterbetafel 2019,,,,\nAlter,Männliches Geschlecht,,Weibliches Geschlecht,\n,,,,\n,,,,\nx,q(x),l(x),q(x),l(x)\n"
    )
    assert_right(read(top + beside(",", lines("{age},{qx},{lx}"), lines("{qx},{lx}", "female"))))


@pytest.mark.parametrize("words", range(1, 8))
@pytest.mark.parametrize("gap", ["\n", "\n\n"])
def test_a_title_of_any_length_above_aligned_columns(read, words, gap):
    title = " ".join("Utopia, Males, complete tables by single years".split()[:words])
    assert_right(read(f"{title}{gap}Year Age mx qx\n" + lines("{year} {age} {mx} {qx}"), sex="male"), ["male"])


# A user's words

WELSH = "Blwyddyn;Oed;Cyfradd dynion;Cyfradd merched\n" + beside(
    ";", lines("{year};{age};{mx}"), lines("{mx}", "female")
)


def test_a_users_words(read, tmp_path):
    (path := tmp_path / "words.toml").write_text(
        'year = ["blwyddyn"]\nmale = ["dynion"]\nfemale = ["merched"]\nrate = ["cyfradd*"]'
    )
    assert_right(read(WELSH, words=path))
    assert_right(
        read(WELSH, words={"year": "Blwyddyn", "male": ["dynion"], "female": ["merched"], "rate": ["cyfradd"]})
    )
    with pytest.raises(rp.RateTableError):  # They held for those calls only
        read(WELSH)
    for words, message in [({"yaer": ["a"]}, "not one of the meanings"), ({"age": [".*"]}, "list of words")]:
        with pytest.raises(rp.RateTableError, match=message):
            read(WELSH, words=words)


# Saved tables


def labelled_table():
    cells = pd.MultiIndex.from_product([["70", "75", "80+"], [2000, 2005], [0, 1], [1, 5]])
    frame = cells.to_frame(index=False, name=["age", "year", "sex", "dep"]).assign(rate=np.linspace(0.02, 0.2, 24))
    frame.attrs["value_labels"] = {"sex": {0: "Males", 1: "Females"}, "dep": {1: "least", 5: "most"}}
    return rp.RateTable.from_frame(frame.assign(region="north"), by=["sex", "dep", "region"])


SAVED = {
    "birthdays": rp.us_ratetable,
    "R's cut points": lambda: rp.read_ratetable(R_FILES / "old_style.rds"),
    "labels and an open group": labelled_table,
    "no sex": lambda: rp.RateTable.from_frame(pd.DataFrame({"age": "0+", "year": [2000, 2010], "rate": 0.1})),
    "five-year periods": lambda: rp.RateTable.from_frame(
        pd.DataFrame({"age": 80, "year": [2000, 2005], "sex": "male", "rate": 0.1})
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_table_comes_back_the_same(read, name):
    table = SAVED[name]()
    text, ours = table.to_frame().to_csv(index=False), rates_of(table)
    with_commas = table.to_frame().to_csv(index=False, sep=";", decimal=",")
    for again in (read(text), read(with_commas), rp.RateTable.from_frame(pd.read_csv(StringIO(text)))):
        theirs = rates_of(again)
        assert again.dimensions == table.dimensions and theirs.clock == ours.clock
        close(theirs.values, ours.values, 1e-15)  # pandas may miss the last bit
        for one, other in [(theirs.age, ours.age), (theirs.year, ours.year)]:
            assert (one.starts.tolist(), one.cuts.tolist(), one.end) == (
                other.starts.tolist(),
                other.cuts.tolist(),
                other.end,
            )
        for one, other in zip(theirs.dimensions, ours.dimensions, strict=True):
            assert all(one.find(key) == other.find(key) for key in {*one.positions, *other.positions})


@pytest.mark.parametrize("column, text", [("calendar", "birthday"), ("age_days", "about 365"), ("year_days", "#REF")])
def test_damage_to_a_saved_clock_is_refused(read, column, text):
    frame = pd.read_csv(StringIO(rp.us_ratetable().to_frame().query("year > 2012").to_csv(index=False)))
    frame[column] = frame[column].astype(object).mask(frame.index == 3, text)
    for attempt in (lambda: read(frame.to_csv(index=False)), lambda: rp.RateTable.from_frame(frame)):
        with pytest.raises(rp.RateTableError, match=f"'{column}' is n.* in 1 of 440 rows.*{text}"):
            attempt()


def test_the_saved_us_table_expects_the_same_deaths(read, data):
    frame = pd.read_csv(StringIO(rp.us_ratetable().to_frame().to_csv(index=False)))
    sexes = [frame[frame.sex == sex].sample(frac=1, random_state=0).to_csv() for sex in BOTH]
    for table in (rp.RateTable.from_frame(frame), read(*sexes)):
        close(cohort_of(data, table).to_frame().expected, cohort_of(data).to_frame().expected, 1e-12)
    assert "years 1940 to 1999" in repr(rp.RateTable.from_frame(frame.query("year < 2000")))
    longer = rp.RateTable.from_frame(pd.concat([frame, frame.query("year == 2014").assign(year=2015)]))
    assert "equally long" in repr(longer) and "1940 to 2015" in repr(longer) and "birthday" not in repr(longer)


def test_a_table_from_arrow():
    import pyarrow as pa

    frame = life_table().assign(year=2019)
    close(rp.RateTable.from_frame(pa.table(frame), value="mx").hazard(AGES, 2019), frame.mx, 0)


def test_one_year_on_another_scale_is_refused(read):
    frame = pd.concat([life_table(year=year).assign(year=year, sex="male") for year in range(1960, 2020)])
    frame["mx"] /= np.where(frame.year == 1990, 1000, 1)
    with pytest.raises(rp.RateTableError, match="life expectancy.*at least one group and year"):
        read(frame[["year", "sex", "age", "mx"]].to_csv(index=False))
