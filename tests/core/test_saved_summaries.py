"""Saved tables: readable, exact where they hold numbers, and never a formula or markup."""

import io
import sys
from html.parser import HTMLParser

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import CAUSES, close, cohort_of

import relpseudo as rp
from relpseudo.core.csv_files import write_csv

LABELS = ["=1+1", "<b>", "a_b & c", "x|y\\z"]
SUFFIXES = [".docx", ".xlsx", ".tex", ".html", ".md", ".csv"]


@pytest.fixture(scope="module")
def fit():
    data = rp.simulate_cohort(600, seed=3).assign(site=LABELS * 150)
    return rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=[2, 5]), "agecr + C(site)", CAUSES, "log")


def html_cells(text):
    parser, found = HTMLParser(), []
    parser.handle_data = found.append
    parser.handle_starttag = lambda tag, _: found.append("a bold tag") if tag == "b" else None
    parser.feed(text)
    return found


def cells_of(path):
    if path.suffix == ".docx":
        return [cell.text for row in docx.Document(path).tables[0].rows for cell in row.cells]
    if path.suffix == ".xlsx":
        cells = [cell for row in openpyxl.load_workbook(path).active for cell in row]
        assert "f" not in {cell.data_type for cell in cells}
        return [cell.value for cell in cells]
    if path.suffix == ".csv":
        return [str(cell).removeprefix("'") for cell in pd.read_csv(path).to_numpy().ravel()]
    return html_cells(path.read_text("utf-8"))


@pytest.mark.parametrize("suffix", [".docx", ".xlsx", ".html", ".csv"])
def test_labels_stay_text(tmp_path, suffix):
    rp.Summary(("=2+2 <b>",), pd.DataFrame({"=n": range(4)}, LABELS), ("=3 <b>",)).save(tmp_path / f"t{suffix}")
    cells = cells_of(tmp_path / f"t{suffix}")
    assert set(LABELS) <= set(cells) and "a bold tag" not in cells


@pytest.mark.parametrize(
    "suffix, escaped",
    [
        (".tex", [r"\textless{}b\textgreater{} & 1", r"a\_b \& c & 2", r"x\textbar{}y\textbackslash{}z & 3"]),
        (".md", [r"| \<b\> | 1 |", r"| a\_b \& c | 2 |", r"| x\|y\\z | 3 |"]),
    ],
)
def test_labels_are_escaped(tmp_path, suffix, escaped):
    rp.Summary(("Sites",), pd.DataFrame({"n": range(4)}, LABELS)).save(tmp_path / f"t{suffix}")
    assert all(text in (tmp_path / f"t{suffix}").read_text("utf-8") for text in escaped)


def test_a_fit_has_reference_rows_and_ratios(tmp_path, fit):
    summary = fit.summary(0.9)
    summary = rp.Summary(summary.heading, summary.table, summary.notes, references={"C(site)": "<b>"})
    summary.save(tmp_path / "t.csv")
    saved = pd.read_csv(tmp_path / "t.csv").set_index(["Cause", "Term"])
    for cause in CAUSES:
        assert list(saved.loc[cause].index[3:6]) == ["site: <b> (reference)", "site: =1+1", "site: a_b & c"]
        close(saved.loc[cause, "Relative risk"][3:5], [1, np.exp(fit.params[cause, "C(site)[T.=1+1]"])], 1e-14)
    summary.save(tmp_path / "t.docx")
    ratio, lower, upper = np.exp([fit.params["disease", "agecr"], *fit.conf_int(0.9).loc["disease", "agecr"]])
    wanted = {"Relative risk (90% CI)", f"{ratio:#.4g} ({lower:#.4g} to {upper:#.4g})"}
    assert wanted <= set(cells_of(tmp_path / "t.docx"))


def test_a_small_p_keeps_its_digits_in_excel_and_is_not_shown_as_zero(tmp_path):
    rp.Summary(("Test",), pd.DataFrame({"p": [3e-9]}, ["stage"])).save(tmp_path / "t.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "t.xlsx").active["B4"]
    assert cell.value == 3e-9 and cell.number_format.startswith('[<0.0001]"<0.0001"')


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_other_summaries_and_their_warnings_are_saved(tmp_path, data, suffix):
    cohort = cohort_of(data)
    results = [rp.us_ratetable(), rp.compare_net_survival(cohort, "sex")]
    summaries = [each.summary() for each in results] + [rp.survival_measures(cohort, "sex").summary([1, 2])]
    for k, summary in enumerate(summaries):
        path = tmp_path / f"{k}{suffix}"
        rp.Summary(summary.heading, summary.table, summary.notes, ("Doubtful",)).save(path)
        if suffix == ".docx":
            assert "Warning: Doubtful" in [paragraph.text for paragraph in docx.Document(path).paragraphs]
        else:
            assert "Doubtful" in str(cells_of(path))


def test_nothing_is_overwritten_or_half_written(tmp_path, fit, monkeypatch):
    path = tmp_path / "t.docx"
    path.write_text("mine")
    with pytest.raises(rp.RelpseudoError, match="overwrite=True"):
        fit.summary().save(path)
    with pytest.raises(rp.RelpseudoError, match="End it in '.docx'"):
        fit.summary().save(tmp_path / "t.pdf")
    with monkeypatch.context() as patch, pytest.raises(rp.RelpseudoError, match="pip install python-docx"):
        patch.setitem(sys.modules, "docx", None)
        fit.summary().save(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "mine"
    fit.summary().save(path, overwrite=True)
    assert "agecr" in cells_of(path)


def test_csv_has_the_bytes_that_pandas_writes(tmp_path):
    rng, n = np.random.default_rng(1), 31_000
    numbers = np.append(rng.normal(size=n - 8) * 10.0 ** rng.integers(-9, 19, n - 8), [0, -0.0, 1e-4, 5, 1e16, np.inf])
    numbers = np.append(numbers, [np.nan, np.nan])
    frame = pd.DataFrame(
        {
            "x": numbers,
            "single": numbers.astype("f4"),
            "a, b": rng.integers(-5, 5, n).astype("i1"),
            "gaps": pd.array(rng.choice([1, None, -3], n), "Int64"),
            "flag": rng.random(n) < 0.5,
            "text": rng.choice(["a", 'say "b"', "c,d", "e\nf", " g", "", None], n),
            "level": pd.Categorical(rng.choice([-1.5, 2, np.nan], n)),
            "band": pd.cut(rng.random(n), [0, 0.5, 1]),
            "day": pd.to_datetime(rng.choice(["2001-02-03", None], n)),
            "moment": pd.to_datetime(rng.choice(["2001-02-03 04:05", "2001-02-03 00:00"], n)),
            "empty": None,
        }
    )
    write_csv([frame, frame[:0], frame[:7]], tmp_path / "t.csv")
    expected = io.BytesIO()
    pd.concat([frame, frame[:7]]).to_csv(expected, index=False)
    assert (tmp_path / "t.csv").read_bytes().splitlines() == expected.getvalue().splitlines()
