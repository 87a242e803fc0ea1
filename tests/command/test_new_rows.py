"""The rows of --newdata: a file of one column, and codes that change as the patients' do."""

import pandas as pd
import pytest

import relpseudo as rp
from relpseudo.command.recoding import recode, recode_like


@pytest.mark.parametrize(
    "text, expected",
    [
        ("age\n60\n", {"age": [60]}),
        ('"AGE"\r\n60\r\n70.5\r\n\r\n', {"age": [60, 70.5]}),
        ("âge\n60,5\n70,25\n", {"âge": [60.5, 70.25]}),
        ("stage\nStage I\nStage II\n", {"stage": ["Stage I", "Stage II"]}),
        ('site\n"Colon, left"\nRectum\n', {"site": ["Colon, left", "Rectum"]}),
        ("year\n2001\n2002\n", {"year": [2001, 2002]}),
        ("age at diagnosis\n60\n70\n", {"age at diagnosis": [60, 70]}),
        ("age sex\n60 1\n70 2\n", {"age": [60, 70], "sex": [1, 2]}),
        ("age,sex\n60,1\n", {"age": [60], "sex": [1]}),
    ],
)
def test_one_column(tmp_path, text, expected):
    (tmp_path / "new.csv").write_bytes(text.encode("utf-16"))
    decimal = "," if "âge" in expected else None  # In one column, a comma could as well be a separator
    assert rp.read_cohort(tmp_path / "new.csv", decimal=decimal).to_dict("list") == expected
    pd.DataFrame(expected).to_excel(tmp_path / "new.xlsx", index=False)
    assert rp.read_cohort(tmp_path / "new.xlsx").to_dict("list") == expected


def test_a_damaged_file_is_not_one_column(tmp_path):
    (tmp_path / "new.csv").write_text("age,sex\n60,1\n61,2\n70")
    with pytest.raises(rp.CohortError, match="cut short"):
        rp.read_cohort(tmp_path / "new.csv")


@pytest.mark.parametrize(
    "changes, rows, expected",
    [
        ("1=2 2=1", [1, 3], [2, 3]),
        ("Local=2 Regional=1", [2], [1]),
        ("1=2 2=1", ["Local", "Distant"], [2, 3]),
        ("3=late", [1], ["1"]),
        ("2=late 3=late", ["late", "1"], ["late", "1"]),
        ("1=2 2=3 3=4", [2, 4], None),
    ],
)
def test_new_rows_are_recoded_as_the_patients_were(changes, rows, expected):
    before, rows = pd.DataFrame({"stage": [1, 2, 3, None]}), pd.DataFrame({"stage": rows})
    before.attrs["value_labels"] = {"stage": {1: "Local", 2: "Regional", 3: "Distant"}}
    after = recode(before, "stage", changes.split())
    if expected is None:
        with pytest.raises(rp.CohortError, match="in the codes of the patients' file"):
            recode_like(rows, before, after, "stage")
    else:
        assert recode_like(rows, before, after, "stage").stage.tolist() == expected
