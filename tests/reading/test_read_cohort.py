"""Patients in files: the publishers' own, one cohort saved in many ways, and files that must be refused."""

import bz2
import csv
import gzip
import lzma
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close, cohort_in_days, cohort_of

import relpseudo as rp

DAYS = {"time_unit": "days", "age_unit": "days"}


def assert_same(read, expected):
    assert [kind.kind for kind in read.dtypes] == [kind.kind for kind in expected.dtypes]
    pd.testing.assert_frame_equal(read, expected, check_dtype=False, check_exact=True)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "patients.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return rp.read_cohort(tmp_path / "patients.csv", **options)

    return read


def random_patients(rng, n=40):
    return pd.DataFrame(
        {
            "id": np.arange(n),
            "sex": rng.choice(["male", "female"], n),
            "age": rng.uniform(20, 90, n).round(5),
            "diagnosed": pd.Timestamp("1995-01-01") + pd.to_timedelta(rng.integers(5000, size=n), unit="D"),
            "days": rng.integers(5000, size=n),
            "size": np.where(rng.random(n) < 0.3, np.nan, rng.uniform(0, 3000, n).round(1)),
            "site": rng.choice(["côlon", "rectum, upper", 'the "rest"; other', "+1"], n),
        }
    )


# The publishers' files, through the four steps


def four_steps(cohort, formula):
    fit = rp.fit_gee(rp.pseudo_observations(cohort, "probability", [1, 5]), formula)
    compared = fit.compare()
    close(compared.estimate, compared.nonparametric, 1e-3)  # With the identity link, the mean pseudo-observation
    return fit.params


@pytest.mark.parametrize("file, n", [("strs_colon.dta", 15_564), ("strs_melanoma.dta", 7775)])
@pytest.mark.filterwarnings("ignore::relpseudo.OutsideTableWarning")
def test_strs(shared, file, n):
    data, table = rp.read_cohort(shared / "cohorts" / file), rp.read_ratetable(shared / "life_tables/strs_popmort.dta")
    columns = {"event": "status", "age": "age", "date": "dx", "completed": ()}
    assert len(data) == n and len(data.attrs["value_labels"]["subsite"]) == 4  # Its labels have another name
    with pytest.raises(rp.CohortError, match=r"1 \(Dead: cancer\).*4 \(Lost to follow-up\).*dead="):
        rp.Cohort(data, table, exit="exit", **columns)
    with pytest.raises(rp.CohortError, match='time_unit="months"'):
        rp.Cohort(data, table, time="surv_mm", dead=[1, 2], **columns)
    cohort = rp.Cohort(data, table, exit="exit", dead=[1, 2], closing="1995-12-31", **columns)
    assert four_steps(cohort, "C(stage) + yydx")["C(stage)[T.3]"] > 0.2


def test_colonsim(shared):
    data = rp.read_cohort(shared / "cohorts" / "colonsim.dta")
    table = rp.read_ratetable(shared / "life_tables" / "england_popmort_dep.dta")
    columns = {"time": "t", "event": "dead", "age": "agediag", "date": "datediag", "origin": "1960-01-01"}
    with pytest.raises(rp.CohortError, match="'dep'.*does not know: 5.*one of 0, 1"):
        rp.Cohort(data, table, **columns)
    data["dep"] = data["dep"].map({1: 0, 5: 1})
    with pytest.warns(rp.OutsideTableWarning, match="% of the person-time"):
        four_steps(rp.Cohort(data, table, **columns), "dep + sex")
    with pytest.raises(rp.CohortError, match="0/1 coding"):
        rp.Cohort(pd.DataFrame(data.to_dict("list")), rp.us_ratetable(), **columns)  # Without its labels


@pytest.mark.filterwarnings("ignore::relpseudo.OutsideTableWarning")
def test_colrec_in_day_counts(shared):
    data = rp.read_cohort(shared / "cohorts" / "colrec_days_since_1960.csv")
    table = rp.read_ratetable(shared / "life_tables" / "ratetables_slopop_daily.csv")
    columns = {"time": "time", "event": "stat", "age": "age", "date": "diag"}
    with pytest.raises(rp.CohortError, match="1960.*1994-01-01.*1970.*2004-01-02.*origin="):
        rp.Cohort(data, table, **columns, **DAYS)
    with pytest.raises(rp.CohortError, match='age_unit="days"'):
        rp.Cohort(data, table, **columns, origin="1960-01-01")
    dated = cohort_in_days(rp.read_cohort(shared / "colrec" / "cohort.csv"), table)
    counted = rp.Cohort(data, table, **columns, **DAYS, origin="1960-01-01")
    close(four_steps(counted, "sex + site"), four_steps(dated, "sex + site"), 0)


def test_ccolon(shared):
    data = rp.read_cohort(shared / "cohorts" / "ccolon.csv")
    table = rp.read_ratetable(shared / "life_tables" / "ratetables_france_daily.csv")
    with pytest.warns(rp.OutsideTableWarning, match="% of the person-time") as caught:
        cohort = rp.Cohort(data, table, time="time", event="status", age="age", date="year.date", completed=(), **DAYS)
    assert len(caught) == 1 and len(cohort) == 1967
    four_steps(cohort, "sex + stage")


def test_the_tutorials_workspace(shared):
    data = rp.read_cohort(shared / "tutorial" / "data_pseudo_tutorial2.RData")
    close(data.timesurv, pd.read_csv(shared / "tutorial" / "cohort.csv").timesurv, 1e-12)


# One cohort, saved in many ways


@pytest.mark.filterwarnings("ignore:The file does not say how its text is encoded")
@pytest.mark.parametrize("seed", range(80))
def test_random_text_file(seed, read):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    patients = random_patients(rng)
    patients = patients[rng.permutation(patients.columns)]
    separator, pad, case = pick(",", ";", "\t", "|"), pick("", " "), pick(str, str.upper)
    written = patients.assign(sex=pad + patients.sex + pad).rename(columns=lambda name: case(name) + pad)
    lines = written.to_csv(
        index=False,
        sep=separator,
        decimal="." if separator == "," else pick(".", ","),
        na_rep=pick("", "NA", "."),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        date_format=pick("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d%b%Y", "%B %d, %Y", "%Y/%m/%d"),
    ).splitlines()
    lines.insert(rng.integers(2, 40), pick("", "  ", separator * 6))
    above = pick([], ["Patients, 1995-2008", ""], ["Export", f"Rows{separator}40", f"Date{separator}2024-01-31"])
    below = pick([], [""], ["Source: the registry, 2024"], ["", "Checked twice", separator * 6])
    text = pick("\n", "\r\n", "\r").join([*above, *lines, *below])
    content = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"))
    assert_same(read(pick(bytes, gzip.compress, bz2.compress, lzma.compress)(content)), patients)


@pytest.mark.parametrize(
    "write",
    [
        lambda data, path: data.to_excel(path.with_suffix(".xlsx"), index=False, startrow=2, startcol=1),
        lambda data, path: data.to_stata(path, write_index=False, convert_dates={"diagnosed": "td"}, version=114),
        lambda data, path: data.to_stata(path, write_index=False, convert_dates={"diagnosed": "td"}, version=118),
        lambda data, path: data.set_index("id").to_parquet(path),
        lambda data, path: data.assign(diagnosed=data.diagnosed.dt.date).to_parquet(path),
        lambda data, path: data.to_csv(path, index=False, compression="zip"),
    ],
)
def test_other_formats_whole_and_cut_short(write, tmp_path):
    patients = random_patients(np.random.default_rng(0))
    write(patients, tmp_path / "patients")
    (path,) = tmp_path.iterdir()
    assert_same(rp.read_cohort(path), patients)
    content = path.read_bytes()
    for share in (0.1, 0.5, 0.9, 0.995):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(rp.CohortError, match="cut short"):
            rp.read_cohort(path)


def test_r_data_frames():
    data = rp.read_cohort(R_FILES / "patients.rds")
    first, second = data.iloc[0], data.iloc[1]
    assert first["id":"site"].tolist() == [1, "male", 70.5, pd.Timestamp("2001-03-27"), True, "colon"]
    assert (str(first.seen), first.time) == ("2001-03-27 00:30:00+02:00", pd.Timedelta(days=7))
    assert (second.diagnosed, second.born) == (pd.Timestamp("1959-12-31"), pd.Timestamp("1961-01-01"))
    assert data.isna().sum()[["sex", "age", "diagnosed", "site"]].tolist() == [1] * 4 and data.site[2] == "Côlon"
    assert data.attrs["value_labels"] == {"status": {0: "Alive", 1: "Cancer", 2: "Other"}}
    with pytest.raises(rp.CohortError, match="'patients', 'rates'. Choose one with name="):
        rp.read_cohort(R_FILES / "frames.RData")
    assert_same(rp.read_cohort(R_FILES / "frames.RData", name="patients"), data)


def test_an_old_workbook():
    data = rp.read_cohort(R_FILES.parent / "files" / "patients.xls")
    assert data.values.tolist() == [[1, 70.5, pd.Timestamp("2001-03-27")], [2, 64, pd.Timestamp("2001-02-01")]]


def test_several_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, age in {"colon": 70.125, "rectum": "64,5"}.items():
            pd.DataFrame({"id": [1], "age": [age]}).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(rp.CohortError, match="Choose one with sheet="):
        rp.read_cohort(tmp_path / "book.xlsx")
    assert [rp.read_cohort(tmp_path / "book.xlsx", sheet=name).age[0] for name in ("colon", "rectum")] == [70.125, 64.5]


@pytest.mark.parametrize(
    "other, options, days", [("58,25", {}, 23_004), (58.25, {"decimal": ","}, 23_004), ("58.25", {}, 23.004)]
)
def test_numbers_stored_as_text_in_a_workbook(tmp_path, other, options, days):
    pd.DataFrame({"age": [other], "days": ["23.004"], "size": [1.125]}).to_excel(tmp_path / "book.xlsx", index=False)
    assert rp.read_cohort(tmp_path / "book.xlsx", **options).values.tolist() == [[58.25, days, 1.125]]


@pytest.mark.parametrize("above, below", [(",,-,-\n", ""), ("-,-,years,-\n", ""), ("", "Total,,141,1\n")])
def test_units_and_totals_are_not_patients(read, above, below):
    with pytest.warns(rp.DataWarning, match="not (a )?patients?, and left out"):
        data = read(f"id,sex,age,dead\n{above}p1,male,70,0\np2,male,71,1\n{below}")
    assert data.values.tolist() == [["p1", "male", 70, 0], ["p2", "male", 71, 1]]


def test_dates_as_excel_counts_them(read):
    data = read("time,dead,age,diagnosed,sex\n1,0,70,36526,1\n")  # 1 January 2000
    with pytest.raises(rp.CohortError, match='Excel counts, from 2000-01-01.*origin="1899-12-30"'):
        cohort_of(data)
    expected = cohort_of(data.assign(diagnosed="2000-01-01")).to_frame().expected
    close(cohort_of(data, origin="1899-12-30").to_frame().expected, expected, 0)


def test_statas_small_integers_cannot_overflow(tmp_path):
    pd.DataFrame({"age": np.int8([100])}).to_stata(tmp_path / "small.dta")
    assert (rp.read_cohort(tmp_path / "small.dta").age ** 2).tolist() == [10_000]


@pytest.mark.parametrize(
    "text, values",
    [
        ("id,a,b,x\n1,,,\n2,3,4,5\n3,3,4,6\n4,,,\n", [None, 5, 6, None]),  # Nearly empty patients are kept
        ("id,a,x\np1,4,\np2,4,5\np3,4,6\np4,4,\n", [None, 5, 6, None]),
        ('id, x\n1, "a, b"\n2, "c"\n', ["a, b", "c"]),
        ('id,a,x\n1,2,"two\nlines"\n2,3,"and\nthree\nlines"\n', ["two\nlines", "and\nthree\nlines"]),
        ('id,x\n1,5" wide\n2,None\n', ['5" wide', "None"]),
        ("id,x\n1,12345678901234567891\n2,12345678901234567892\n", ["12345678901234567891", "12345678901234567892"]),
        ("id,x\n1,TRUE\n2,False\n", [True, False]),
        ("surgery,x\npartial,1\npartial,2\ntotal,3\n", [1, 2, 3]),  # Not a row of totals
        ("surgery,a,x\ntotal,4,1\npartial,4,2\ntotal,4,\n", [1, 2, None]),
        ("id,a,x\np1,-,-\np2,4,5\np3,4,6\np4,4,7\n", [None, 5, 6, 7]),  # Not a row of units
        ("id,x\n1,AA\n2,Aa\n", ["AA", "Aa"]),
        ("id,x\n1,2001-03-27T23:30:00-05:00\n", [pd.Timestamp("2001-03-27 23:30")]),
        ('a,x\n0.5,"1,234"\n1.5,987\n', [1234, 987]),
    ],
)
def test_awkward_cells(read, text, values):
    assert [None if pd.isna(x) else x for x in read(text).x] == values


@pytest.mark.parametrize(
    "text, message, options, value",
    [
        ("id,x\n1,01/02/2001\n2,03/04/2001", "dayfirst=", {"dayfirst": False}, pd.Timestamp("2001-01-02")),
        (
            "id,x\n" + "1,01/02/2001\n" * 30 + "2,01/13/2001",
            "dayfirst=",
            {"dayfirst": False},
            pd.Timestamp("2001-01-02"),
        ),
        ("id;x\n1;23.004\n2;987", "line 2: '23.004'.*decimal=", {"decimal": ","}, 23_004),
        ("id\tx\n1\t23,004\n2\t987", "decimal=", {"decimal": ","}, 23.004),
    ],
)
def test_doubt_names_the_keyword_that_settles_it(read, text, message, options, value):
    with pytest.raises(rp.CohortError, match=message):
        read(text)
    assert read(text, **options).x[0] == value


@pytest.mark.parametrize(
    "content, message",
    [
        ("id,age\n" + "".join(f"{k},{k}\n" for k in range(30)) + "30,about 70\n", "line 32: 'about 70'"),
        ("id,age\n1,70.5\n2,#DIV/0!\n3,64.25\n4,81.75\n", "line 3: '#DIV/0!'"),
        ("id,x\n1,2001-03-27\n2,2001-03-28\n3,2001-02-30\n", "dates except.*line 4"),
        ("id,site\n1,colon\n2,Colon\n3,colon\n", "'Colon' is read as 'colon'"),
        ("id,age\nno.,years\n1,70\n2,71\n", "units or notes.*years"),
        ("id,site\n1,colon\n2,colon.\n3,colon\n4,ｃｏｌｏｎ\n", "'colon.', 'ｃｏｌｏｎ' is read as 'colon'"),
        ("id,age\n1,70\n2,71\nthe end,\n", "units or notes.*the end"),
        ("id,town\n1,Москва\n2,Новосибирск\n".encode("cp1251"), "cp1251.*Москва.*encoding="),
    ],
)
def test_doubtful_files_warn(read, content, message):
    with pytest.warns(rp.DataWarning, match=message):
        read(content)


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "empty"),
        ("id,age\n", "no rows"),
        ("1,70\n2,71\n", "no row of column names"),
        ("id,age,age\n1,2,3\n", "More than one column is called 'age'"),
        ("id,age,dead\n1,70,0\n2,71,1\n3,7", "Line 4.*cut short"),
        ("sex,age,dead\nmale,70,0\nmale,71,1\nfem", "cut short"),
        ('id,age,site\n1,70,"colon"\n2,71,"col', "cut short"),
        ("id,age,dead\n1,70,0\n2,71,5,1\n3,72,1\n", "Line 3 has 4 cells"),
        ("id,age,dead\n1,70,5,0\n2,71,5,1\n", "decimal commas"),
        ("id,age,site\n" + "1,70,colon\n" * 300 + '2,70,"colon\n' + "3,70,colon\n" * 300, "line 302 is not closed"),
        ("id,age\n1,70\nid,age\n2,71\n3,72\n4,73\n", "comes again in line 3"),
        ("id,x\n1,13/01/2001\n2,01/13/2001\n", "both day-first"),
        ("id,x\n1,é\n2,é\n3,é\n".encode() + b"4,\xe9\n", "Line 5 is not valid"),
        (b"<!DOCTYPE html><html>Please log in", "web page"),
        (b"%PDF-1.7", "PDF"),
        (pickle.dumps({"age": [70]}), "pickle"),
        (np.random.default_rng(0).bytes(5000), "neither text nor"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_bad_files_are_refused(read, content, message):
    with pytest.raises(rp.CohortError, match=f"patients.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    "content, name, values",
    [
        ("age\n70", "age", [70]),
        ("AGE\r\n70.125\r\n80\r\n\r\n", "age", [70.125, 80]),
        ("Age at diagnosis\n70\n80\n", "Age at diagnosis", [70, 80]),
        ("stage\nStage I\nStage II\nStage IV\n", "stage", ["Stage I", "Stage II", "Stage IV"]),
        ("stage\nStage 1\nStage 2\n", "stage", ["Stage 1", "Stage 2"]),
        ('"site"\n"colon, left"\n"rectum"\n', "site", ["colon, left", "rectum"]),
        ("dx\n27/03/2001\n", "dx", [pd.Timestamp("2001-03-27")]),
    ],
)
def test_one_column(read, content, name, values):
    assert read(content).to_dict("list") == {name: values}


def test_one_column_in_doubt(read):
    assert read("age\n70,5\n80\n", decimal=",").age.tolist() == [70.5, 80]
    assert read('"age"\n"1" 70\n"2" 80\n').age.tolist() == [70, 80]  # R's row names
    for content, message in [
        ("70\n80\n", "no row of column names"),
        ("male 70\nfemale 80\n", "no row of column names"),
        ("age\n70,5\n80\n65\n", "decimal comma"),
        ("Patients\n\nage\n70\n", "name at the top"),
        ("# Exported today\nage\n70\n", "name at the top"),
        ("age\n", "values directly below"),
    ]:
        with pytest.raises(rp.CohortError, match=message):
            read(content)


@pytest.mark.parametrize(
    "rows",
    [
        ["00000001\t2\t077\t0012\t0", "00000002\t1\t064\t0103\t1"],
        ["Male\tUnknown\tDead", "Female\t0103\tAlive", "Male\t0012\tDead"],  # The first could pass for names
    ],
)
def test_a_seer_export_without_names(rows, tmp_path):
    (tmp_path / "export.dic").write_text("[System]\nOutput filename=export.txt\n")
    (tmp_path / "export.txt").write_text(text := "\n".join(rows))
    (tmp_path / "export.txt.gz").write_bytes(gzip.compress(text.encode()))
    for name in ("export.txt", "export.txt.gz"):
        with pytest.raises(rp.CohortError, match="export.dic.*variable names in the first row.*labels"):
            rp.read_cohort(tmp_path / name)
    with pytest.raises(rp.CohortError, match="SEER.Stat dictionary"):
        rp.read_cohort(tmp_path / "export.dic")
    (tmp_path / "export.txt").write_text("Sex\tSurvival months\nMale\t0012\n")
    assert rp.read_cohort(tmp_path / "export.txt").values.tolist() == [["Male", 12]]


def test_what_is_not_a_file(tmp_path):
    for path, message in [(tmp_path, "folder"), (tmp_path / "absent.csv", "no file"), (pd.DataFrame(), "DataFrame")]:
        with pytest.raises(rp.CohortError, match=message):
            rp.read_cohort(path)


@pytest.mark.parametrize("reader", [rp.read_cohort, rp.read_ratetable])
def test_limits(reader, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2_000_000_001)
    (tmp_path / "packed.gz").write_bytes(gzip.compress(b"1,2\n" * 250_000) * 101)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(100_000_001))
    (tmp_path / "wide.csv").write_text("a," * 20_001)
    messages = {"huge.csv": "limit is 2 GB", "packed.gz": "unpacks", "book.xlsx": "unpacks", "wide.csv": "20,000 col"}
    for path, message in {
        **{tmp_path / k: v for k, v in messages.items()},
        R_FILES / "long_run.rds": "unpacks",
    }.items():
        with pytest.raises(rp.TooLargeError, match=message):
            reader(path)


def test_a_stray_cell_far_down_a_sheet(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(rp.TooLargeError, match="past the limit"):
        rp.read_cohort(tmp_path / "far.xlsx")


def test_a_file_long_enough_for_threads(read):
    ages, note = np.arange(90_000) / 1000 + 0.0005, "x" * 90
    lines = ["id,age,note", *(f"{k},{age:.4f},{note}" for k, age in enumerate(ages))]
    close(read("\n".join(lines)).age, ages, 1e-12)
    lines[70_000], lines[80_000] = " ", f"79999,about 80,{note}"
    with pytest.warns(rp.DataWarning, match="line 80001: 'about 80'") as caught:
        assert len(read("\n".join(lines))) == 89_999
    assert caught[0].filename == __file__
    lines[85_000] += ",1"
    with pytest.raises(rp.CohortError, match="Line 85,001 has 4 cells"):
        read("\n".join(lines))
