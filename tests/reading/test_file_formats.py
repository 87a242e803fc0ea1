"""Every format gives the same patients and life tables, with their labels, and a sound file is never called damaged."""

import threading
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from helpers import R_FILES, YEAR, close, cohort_of

import relpseudo as rp

PATIENTS = pd.DataFrame(
    {
        "id": [1, 2, 3],
        "sex": [2, 1, 1],
        "age": [70.5, np.nan, 64.25],
        "dx": pd.to_datetime(["2001-03-27", "1959-12-31", None]),
        "site": ["colon", None, "rectum"],
    }
)
RATES = pd.MultiIndex.from_product(
    [["NA", "RM"], [1, 2], [2000, 2001], range(100)], names=["region", "sex", "year", "age"]
)
RATES = RATES.to_frame(index=False).assign(
    rate=lambda d: (5e-5 * np.exp(0.09 * d.age) * (1 + (d.region == "NA"))).round(7)
)


def to_ods(data, path, more=""):
    def cell(value):
        if pd.isna(value):
            return "<table:table-cell/>"
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
        kind, name = ("date", "date-value") if isinstance(value, pd.Timestamp) else ("float", "value")
        return f'<table:table-cell office:value-type="{kind}" office:{name}="{str(value).split()[0]}"/>'

    rest = '<table:table-cell table:number-columns-repeated="16000"/>'  # As LibreOffice pads rows and sheets
    rows = [f"<table:table-row>{''.join(map(cell, row))}{rest}</table:table-row>" for row in [list(data), *data.values]]
    rows += [more, f'<table:table-row table:number-rows-repeated="1000000">{rest}</table:table-row>']
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = f'<office:spreadsheet><table:table table:name="Data">{"".join(rows)}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        file.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>",
        )


def to_excel(data, path, hidden=False):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        if hidden:
            pd.DataFrame({"code": [1, 2], "means": ["male", "female"]}).to_excel(book, sheet_name="Codes", index=False)
        data.to_excel(book, sheet_name="Data", index=False)
        if hidden:
            book.sheets["Codes"].sheet_state, book.book.active = "hidden", 1


def to_strict(data, path):
    to_excel(data, path)
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name).decode() for name in file.namelist()}
    with zipfile.ZipFile(path, "w") as file:
        for name, text in parts.items():
            for kind in ("spreadsheetml", "officeDocument"):
                text = text.replace(f"schemas.openxmlformats.org/{kind}/2006", f"purl.oclc.org/ooxml/{kind}")
            file.writestr(name, text)


def to_parts(data, path):
    path.mkdir()
    (path / "_SUCCESS").touch()
    data[:1].to_parquet(path / "part-2.parquet")
    data[1:].to_parquet(path / "part-10.parquet")


WRITERS = {
    "sav": pyreadstat.write_sav,
    "zsav": lambda data, path: pyreadstat.write_sav(data, path, compress=True),
    "por": lambda data, path: pyreadstat.write_por(data.rename(columns=str.upper), path),
    "xpt 5": lambda data, path: pyreadstat.write_xport(data, path, file_format_version=5),
    "xpt 8": pyreadstat.write_xport,
    "ods": to_ods,
    "strict": to_strict,
    "hidden codes": lambda data, path: to_excel(data, path, hidden=True),
    "stata": lambda data, path: data.to_stata(path, write_index=False),
    "parts": to_parts,
    "index kept": lambda data, path: data.set_index(data.columns[0], drop=False).to_parquet(path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_patients_in_every_format(kind, tmp_path):
    WRITERS[kind](PATIENTS, tmp_path / "file")
    read = rp.read_cohort(tmp_path / "file").rename(columns=str.lower)
    pd.testing.assert_frame_equal(read.astype({"dx": PATIENTS.dx.dtype}), PATIENTS, rtol=1e-14)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_life_table_with_naples_in_every_format(kind, tmp_path):
    WRITERS[kind](RATES, tmp_path / "file")
    table = rp.read_ratetable(tmp_path / "file")
    found = table.hazard(
        RATES.age, RATES.year, sex=RATES.sex, **{"REGION" if kind == "por" else "region": RATES.region}
    )
    close(found, RATES.rate, 1e-14)


@pytest.mark.parametrize("kind", ["sav", "zsav", "xpt 5", "xpt 8", "ods"])
def test_cut_short(kind, tmp_path):
    WRITERS[kind](RATES, path := tmp_path / "file")
    content = path.read_bytes()
    for size in (200, len(content) // 2 + 1, len(content) - 333):
        path.write_bytes(content[:size])
        with pytest.raises(rp.CohortError, match="cut short"):
            rp.read_cohort(path)


def test_sas_gives_what_stata_gives(shared):
    sas, stata = (rp.read_cohort(shared / name) for name in ("more_cohorts/colon.sas7bdat", "cohorts/strs_colon.dta"))
    for name in ("sex", "age", "stage", "status", "surv_mm", "yydx"):
        close(sas[name], stata[name], 0)
    assert (sas.dx.dt.year == sas.yydx).all() and (sas.dx.dt.month == sas.mmdx).all()
    tables = (
        rp.read_ratetable(shared / name) for name in ("more_cohorts/popmort.sas7bdat", "life_tables/strs_popmort.dta")
    )
    close(*(table.hazard(range(100), 1980, sex="female") for table in tables), 1e-6)


def test_limits_and_mixed_folders(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="9000"/>'
    to_ods(
        PATIENTS, tmp_path / "a.ods", f'<table:table-row table:number-rows-repeated="900000">{cell}</table:table-row>'
    )
    with pytest.raises(rp.TooLargeError, match="past the limit"):
        rp.read_cohort(tmp_path / "a.ods")
    to_parts(PATIENTS, tmp_path / "parts")
    PATIENTS.drop(columns="age").to_parquet(tmp_path / "parts" / "part-11.parquet")
    with pytest.raises(rp.CohortError, match="part-11.parquet.*differ in the columns 'age'"):
        rp.read_cohort(tmp_path / "parts")


@pytest.mark.filterwarnings("ignore:.*saved without a time zone")
def test_readers_leave_the_warning_filters_alone(tmp_path, monkeypatch):
    """Saving and restoring the filters is what goes wrong on threads, so no two readers may do that at once."""
    paths = [R_FILES / "session.RData", R_FILES.parent / "files" / "patients.xls"]
    for kind in ("sav", "ods", "hidden codes", "stata", "parts"):
        WRITERS[kind](PATIENTS, tmp_path / kind)
        paths.append(tmp_path / kind)
    inside, together, before = [], [], list(warnings.filters)

    class Watched(warnings.catch_warnings):
        def __enter__(self):
            inside.append(threading.get_ident())
            threading.Event().wait(1e-4)
            together.append(len(set(inside)))
            return super().__enter__()

        def __exit__(self, *problem):
            super().__exit__(*problem)
            inside.remove(threading.get_ident())

    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(warnings, "catch_warnings", Watched)
        assert min(map(len, pool.map(rp.read_cohort, paths * 2))) > 1
    assert max(together, default=1) == 1 and warnings.filters == before


# R


@pytest.mark.filterwarnings("ignore:.*saved without a time zone")
@pytest.mark.parametrize("file", ["awkward.rds", "session.RData", "session_ascii.RData"])
def test_rs_awkward_columns(file):
    data = rp.read_cohort(R_FILES / file)
    found = {name: [None if pd.isna(x) else x for x in column] for name, column in data.items()}
    assert found["id"] == [4, 3, 2, 1] and found["sorted"] == [1, 2, 3, 4]
    assert found["code"] == ["1", "2", None, "100000"] and found["size"] == ["0.1", "1e+05", None, "0.333333333333333"]
    assert found["last"] == [pd.Timestamp("2001-03-27"), None, None, None]
    assert [str(day)[:10] for day in data.diagnosed] == ["2001-03-27", "2001-12-21", "NaT", "1965-07-01"]
    assert found["region"] == ["NA", None, "RM", "Forlì"]
    close(data.age / pd.Timedelta(days=1), [70 * YEAR, 64.5 * YEAR, 3, np.nan], 1e-9)
    assert data.waited.dt.days.tolist() == [1, 2, 3, 4]
    assert found["stage"] == [1, None, 2, None] and found["sex"] == ["K", "M", None, "K"]
    assert rp.read_cohort(R_FILES / file, labels=True).sex.dropna().tolist() == ["Woman", "Man", "Woman"]


def test_times_without_a_zone():
    with pytest.warns(rp.DataWarning, match="'seen'.*timezone="):
        rp.read_cohort(R_FILES / "unzoned.rds")
    assert str(rp.read_cohort(R_FILES / "unzoned.rds", timezone="Europe/Rome").seen[0]) == "2001-03-27 00:30:00+02:00"
    with pytest.raises(rp.CohortError, match="timezone='Rome' is not known"):
        rp.read_cohort(R_FILES / "unzoned.rds", timezone="Rome")


def test_noon_in_new_york():
    with pytest.warns(rp.DataWarning, match="'seen'.*taken for local midnights.*timezone="):
        rp.read_cohort(R_FILES / "noon.rds")
    seen = rp.read_cohort(R_FILES / "noon.rds", timezone="America/New_York").seen
    assert [str(time)[:16] for time in seen] == ["2001-01-15 12:00", "2001-07-15 12:00"]


def test_rs_write_dta():
    assert (R_FILES / "stata7.dta").read_bytes()[0] == 110  # A format that pandas 2.2 does not read
    data = rp.read_cohort(R_FILES / "stata7.dta", labels=True)
    assert [["" if pd.isna(cell) else cell for cell in row] for row in data.values] == [
        [1, "female", 70.5, "colon", 1],
        [2, "male", "", "anus", 0],
        [3, "", 64.25, "rectum", ""],
    ]


# Stata's dates


def to_stata_with_format(path, number, display, dtype=float):
    pd.DataFrame({"dx": np.array([number, np.nan], dtype)}).to_stata(path, write_index=False)
    usual = b"%10.0g" if dtype is float else b"%9.0g"
    path.write_bytes(path.read_bytes().replace(usual.ljust(20, b"\0"), display.encode().ljust(20, b"\0")))
    return path


@pytest.mark.parametrize(
    "display, number, moment",
    [
        *((display, 15061.5, "2001-03-27 12:00") for display in ("%td", "%-td", "%d", "%-dD_m_Y", "%tdCCYY-NN-DD")),
        ("%td", -0.25, "1959-12-31 18:00"),
        *((display, 15061.5 * 86_400_000, "2001-03-27 12:00") for display in ("%tc", "%-tc", "%tC")),
        ("%tw", 41 * 52 + 1.5, "2001-01-11 12:00"),
        ("%tw", -1, "1959-12-24"),
        ("%-tm", 41 * 12 + 3.5, "2001-04-16"),
        ("%tq", 41 * 4 + 0.5, "2001-02-15"),  # 45 of 90 days
        ("%th", 41 * 2 + 1, "2001-07-01"),
        ("%ty", 2001.7, "2001-09-13 12:00"),  # 255.5 of 365 days
        ("%ty", 2001, "2001-01-01"),
    ],
)
def test_stata_dates_keep_their_fractions(display, number, moment, tmp_path):
    dates = rp.read_cohort(to_stata_with_format(tmp_path / "file", number, display)).dx
    assert dates[0].round("ms") == pd.Timestamp(moment) and pd.isna(dates[1])


def test_stata_numbers_that_are_no_dates(tmp_path):
    for number, display in [(20010327, "%td"), (1e30, "%tm"), (300, "%tbwork"), (300, "%tg")]:
        assert rp.read_cohort(to_stata_with_format(tmp_path / "file", number, display)).dx[0] == number
    single = rp.read_cohort(to_stata_with_format(tmp_path / "file", 2001.7, "%ty", np.float32))
    assert single.dx[0].round("ms") == pd.Timestamp("2001-09-13 12:00")


# Merged cells and errors

MERGED = pd.DataFrame(
    {
        "id": [1, 2, 3, 4],
        "region": ["north", None, None, "south"],
        "size": [12, 30, 8, 9],
        "ratio": [0.5, 1.5, 2.5, "#DIV/0!"],
    }
)


def merged_xlsx(path):
    with pd.ExcelWriter(path := path.with_suffix(".xlsx"), engine="openpyxl") as book:
        MERGED.to_excel(book, sheet_name="Data", index=False)
        book.sheets["Data"].merge_cells("B2:B4")
    return path


def merged_ods(path):
    to_ods(MERGED, path)
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name).decode() for name in file.namelist()}
    error = 'office:string-value="" xmlns:calcext="calcext" calcext:value-type="error"'  # As LibreOffice marks it
    with zipfile.ZipFile(path, "w") as file:
        for name, text in parts.items():
            text = text.replace("><text:p>north", ' table:number-rows-spanned="3"><text:p>north')
            text = text.replace("<table:table-cell/>", "<table:covered-table-cell/>")
            file.writestr(name, text.replace("><text:p>#DIV", f" {error}><text:p>#DIV"))
    return path


@pytest.mark.parametrize(
    "write", [merged_xlsx, merged_ods, lambda _: R_FILES.parent / "files" / "merged_and_error.xls"]
)
def test_merged_cells_are_filled_and_errors_are_said(write, tmp_path):
    with pytest.warns(rp.DataWarning) as caught:
        data = rp.read_cohort(write(tmp_path / "file"))
    merged, error = (str(each.message) for each in caught)
    assert "row 2 of 'region'" in merged and "row 5: '#DIV/0!'" in error
    assert data.region.tolist() == ["north"] * 3 + ["south"] and data.ratio[3] == "#DIV/0!"


def test_merged_titles_and_notes_are_not_data(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "file.xlsx", engine="openpyxl") as book:
        pd.DataFrame({"id": [1, 2, 3], "a": [4, 5, 6], "b": [7, None, 9]}).to_excel(book, index=False, startrow=2)
        sheet = book.sheets["Sheet1"]
        sheet["A1"], sheet["A8"] = "Patients", "Source: the registry"
        for cells in ("A1:C1", "A8:C8", "B5:C5"):
            sheet.merge_cells(cells)
    with pytest.warns(rp.DataWarning, match="start in row 5 of 'a'. "):
        assert rp.read_cohort(path).values.tolist() == [[1, 4, 7], [2, 5, 5], [3, 6, 9]]


# The order of categories


def test_the_order_of_categories_in_parquet(tmp_path):
    def levels():
        data = rp.read_cohort(path)
        assert data.stage.tolist() == stages
        return list(data.stage.cat.categories)

    path, stages, order = tmp_path / "file", ["regional", "local", "distant", "local"], ["local", "regional", "distant"]
    pl.DataFrame({"stage": pl.Series(["a", *stages], dtype=pl.Categorical)})[1:].write_parquet(path)
    assert levels() == sorted(order)
    pq.write_table(pa.table({"stage": pa.array(stages).dictionary_encode()}), path)
    assert levels() == sorted(order)
    pl.DataFrame({"stage": pl.Series(stages, dtype=pl.Enum(order))}).write_parquet(path, row_group_size=1)
    assert levels() == order
    pd.DataFrame({"stage": pd.Categorical(stages, order)}).to_parquet(path, row_group_size=1)
    assert levels() == order


# One column


@pytest.mark.parametrize("kind", ["csv", "ods", "strict", "stata"])
def test_one_column_in_every_format(kind, tmp_path):
    data = pd.DataFrame({"age": [60.5, np.nan, 80]})
    WRITERS.get(kind, lambda data, path: data.to_csv(path, index=False))(data, tmp_path / "file")
    pd.testing.assert_frame_equal(rp.read_cohort(tmp_path / "file"), data)


# Kept as written


@pytest.mark.parametrize("separator", [",", " ", ", "])
def test_naples_in_text(separator, tmp_path):
    (path := tmp_path / "file").write_text('id,region,n\n1,"NA","NA"\n2,NA,4\n3,"RM",5\n'.replace(",", separator))
    data = rp.read_cohort(path)
    assert data.region.fillna("").tolist() == ["NA", "", "RM"] and data.n.sum() == 9
    assert rp.read_cohort(path, replace={"NA": "NA"}).region.tolist() == ["NA", "NA", "RM"]


@pytest.mark.parametrize("encoding, town", [("cp1250", "Łódź"), ("cp1251", "Тверь"), ("utf-8", "Kočevje")])
@pytest.mark.parametrize("version", [114, 117])
def test_old_stata_files(encoding, town, version, tmp_path):
    raw = town.encode(encoding).decode("latin-1")
    data = pd.DataFrame({"site": np.float32([153.1, 154]), "town": [raw, "Kranj"], "area": [1, 2]})
    data.to_stata(tmp_path / "file", version=version, value_labels={"area": {1: raw, 2: "Kranj"}}, write_index=False)
    read = rp.read_cohort(tmp_path / "file", encoding=None if encoding == "utf-8" else encoding, labels=True)
    assert read.iloc[0].tolist() == [153.1, town, town]


# Labels


def labelled(path, data, labels, spss=False):
    if spss:
        data = data.astype({"diagnosed": "M8[us]"})  # The only unit that pyreadstat writes correctly
        pyreadstat.write_sav(data, path, variable_value_labels=labels)
    else:
        data.to_stata(path, write_index=False, value_labels=labels, version=118)
    return path


@pytest.mark.parametrize("spss", [False, True])
@pytest.mark.parametrize(
    "name, labels",
    [
        ("sex", {1: "1. Female", 2: "2. Male"}),
        ("sex", {1: "weiblich", 2: "männlich"}),
        ("dead", {0: "Patient died", 1: "Censored"}),
        ("dead", {0: "0. Dead", 1: "1. Alive"}),
    ],
)
def test_labels_against_convention_survive_a_merge_or_warn(data, name, labels, spss, tmp_path):
    data = data[["time", "dead", "age", "sex", "diagnosed"]].assign(id=range(len(data)))
    path = labelled(tmp_path / "file", data.assign(**{name: sum(labels) - data[name]}), {name: labels}, spss)
    with pytest.warns(rp.DataWarning, match=f"'{name}'.*labels=True") as caught:
        codes = rp.read_cohort(path)
    assert len(caught) == 1 and codes.equals(rp.read_cohort(path, labels=False))
    assert codes[name].tolist() == (sum(labels) - data[name]).tolist()
    merged = rp.read_cohort(path, labels=True).merge(data[["id"]])
    cohorts = cohort_of(merged, dead=labels[0] if name == "dead" else 1), cohort_of(data)
    close(*(rp.net_survival(cohort).survival([1, 5]).estimate for cohort in cohorts), 1e-12)


def test_which_labels_are_doubted(tmp_path):
    data = pd.DataFrame({"sex": [1, 2], "status": [0, 1], "alone": [0, 1], "race": [1, 2]})
    clean = {"sex": {1: "Men", 2: "Women"}, "status": {0: "Alive", 1: "Dead"}, "alone": {1: "Living alone"}}
    assert rp.read_cohort(labelled(tmp_path / "file", data, clean | {"race": {1: "W", 2: "B"}})).equals(data)
    for labels, message in [
        ({"sex": {1: "benyw", 2: "gwryw"}}, "not understood"),
        ({"status": {1: "Alive"}}, "1 is 'Alive'"),
    ]:
        with pytest.warns(rp.DataWarning, match=message):
            rp.read_cohort(labelled(tmp_path / "file", data, labels))


def test_labels_show_in_the_order_of_their_codes(data, tmp_path):
    stages = {1: "Local", 2: "Regional", 3: "Distant", 8: "Other", 9: "Other"}
    data = data[["time", "dead", "age", "sex", "diagnosed"]].assign(stage=np.resize([9, 3, 2, 1, 8], len(data)))
    path = labelled(tmp_path / "file", data, {"stage": stages, "sex": {1: "Men", 2: "Women"}})
    cohort, order = (
        cohort_of(rp.read_cohort(path, labels=True)),
        ["Local", "Regional", "Distant", "Other (8)", "Other (9)"],
    )
    curves = rp.crude_mortality(cohort, by="stage")
    assert curves.probability(1).stage.unique().tolist() == order
    fit = rp.fit_gee(rp.pseudo_observations(cohort, times=1), "stage")
    assert list(fit.params.index[1:]) == [f"stage[T.{label}]" for label in order[1:]]
    some = rp.read_cohort(path, labels=["sex"])
    assert some.stage[0] == 9 and list(some.attrs["value_labels"]) == ["stage"] and set(some.sex) == {"Men", "Women"}
    with pytest.raises(rp.CohortError, match="labels= names 'age', but it has labels for .*'stage'"):
        rp.read_cohort(path, labels=["age"])


# Partial dates and SEER


@pytest.mark.parametrize(
    "form, partial, wrong",
    [
        ("%Y%m%d", "198511", "99999999"),
        ("%Y%m%d", "19851199", "19851301"),
        ("%Y-%m-%d", "1985-11", "1985-02-30"),
        ("%d/%m/%Y", "99/11/1985", "soon"),
        ("%m/%d/%Y", "11/1985", "99/99/9999"),
        ("%d%b%Y", "Nov1985", "Unknown"),
    ],
)
@pytest.mark.filterwarnings("ignore:Column 'diagnosed' holds dates except in 1 of 20 rows")
def test_one_odd_date_does_not_spoil_the_column(form, partial, wrong, tmp_path):
    days = pd.date_range("1985-03-27", periods=20, freq="41D")
    data = pd.DataFrame({"time": 1.5, "dead": 0, "age": 70.5, "sex": 1, "diagnosed": days.strftime(form)})
    data.loc[[3, 7], "diagnosed"] = partial, wrong
    data.to_csv(tmp_path / "file", index=False)
    columns = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed"}
    check = rp.check_cohort(rp.read_cohort(tmp_path / "file"), rp.us_ratetable(), **columns)
    assert check.problems.row.tolist() == [7]
    exact = data.assign(diagnosed=days.where(data.index != 3, pd.Timestamp("1985-11-15 12:00"))).drop(7)
    close(cohort_of(check.kept, completed=["date"]).to_frame().expected, cohort_of(exact).to_frame().expected, 1e-7)


def test_a_seer_case_listing(tmp_path):
    (path := tmp_path / "listing.txt").write_text(
        '"Patient ID"\t"Age recode with single ages and 90+"\t"Age recode with <1 year olds"\tSurvival months\tGrade\n'
        "00000101\tUnknown\tUnknown\tUnknown\tBlank(s)\n"
        "00000102\t77 years\t75-79 years\t0012\t1\n"
        "00000103\t90+ years\t85+ years\t0000\t2\n"
        "00000104\t00 years\t00 years\t0103\t3\n"
        "00000105\t64 years\t60-64 years\tBlank(s)\tUnknown\n"
    )
    with pytest.warns(rp.DataWarning, match="'90\\+ years' is read as 90 in 1 rows.*replace=") as caught:
        _, age, group, months, grade = (column for _, column in rp.read_cohort(path).items())
    close([age, months], [[np.nan, 77, 90, 0, 64], [np.nan, 12, 0, 103, np.nan]], 0)
    assert len(caught) == 1 and group[2] == "85+ years" and grade.tolist() == ["Blank(s)", "1", "2", "3", "Unknown"]
    assert rp.read_cohort(path, replace={"90+ years": 92.5}).iloc[2, 1] == 92.5
