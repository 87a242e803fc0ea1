"""Sites from ICD-10 codes, and the standard of each."""

import pandas as pd
import pytest

import relpseudo as rp
from relpseudo.report.standards import read_standards


def standards_of(names):
    keys = pd.DataFrame({"site": names})
    standards = read_standards("icss", None, keys, keys)
    return [int(standards.choices[k].name[-1]) for k in standards.chosen(keys)]


def test_spellings_keep_their_index():
    codes = pd.Series(["C18", "C18.7", "c187", " C18.X ", "C18.-", "C18,7", "C18.70", "C18.7 Sigmoid"], range(8, 0, -1))
    for column in (codes, codes.astype("category"), codes.astype("string")):
        assert rp.cancer_site(column).to_dict() == dict.fromkeys(codes.index, "Colon")


def test_every_malignant_code_has_a_site():
    unused = {27, 28, 29, 35, 36, 42, 59, 87, 89}
    assert "Unclassified" not in set(rp.cancer_site([f"C{k:02}.9" for k in range(98) if k not in unused]))


def test_what_fits_no_site_is_counted():
    with pytest.warns(rp.DataWarning, match=r"6 of 7 codes.*'D05' \(2\).*blank \(1\)"):
        sites = rp.cancer_site(["D05", "D05", 153, "C1", "C18-C20", None, "C50"])
    assert sites.tolist() == ["Unclassified"] * 6 + ["Breast"]


def test_the_standard_follows_the_site():
    codes = {2: "C11 C49 C43 C53 C71 C73 C40 C41", 3: "C62 C81 C91.0", 1: "C10 C44 C54 C69 C83 C91.1 C92.0 C18"}
    expected = [standard for standard, each in codes.items() for _ in each.split()]
    every = " ".join(codes.values()).split()
    assert standards_of(rp.cancer_site(every)) == standards_of(every) == expected
    assert standards_of(["melanoma", "non-Hodgkin lymphoma", "bone marrow", "cervix uteri"]) == [2, 1, 1, 2]
    with pytest.warns(rp.DataWarning, match="ICSS 1 is used for 'Hoden'"):
        assert standards_of(["Hoden", "Testis"]) == [1, 3]


def test_a_table_of_ones_own(tmp_path):
    frame = pd.DataFrame({"Site": ["Bowel", "Bowel", "Appendix"], "Codes": ["C18 - C19", "c20, C21.8", "C181"]})
    frame.to_csv(tmp_path / "sites.csv", index=False)
    (tmp_path / "sites.toml").write_text('Bowel = ["C18-C20", "C21.8"]\nAppendix = "C18.1"')
    mapping = {"Bowel": "C18-C20 C21.8", "Appendix": ["C18.1"]}
    for sites in (mapping, frame, tmp_path / "sites.csv", str(tmp_path / "sites.toml")):
        assert rp.cancer_site(["C18.1", "C18.2", "C218"], sites=sites).tolist() == ["Appendix", "Bowel", "Bowel"]


@pytest.mark.parametrize(
    "sites, phrase",
    [
        ({"C18": "Colon"}, "no code or range"),
        ({"Bowel": "C20-C18"}, "no code or range"),
        ({"Bowel": "C18-C20", "Rectum": "C20"}, "both 'Bowel' and 'Rectum'"),
        (pd.DataFrame({"name": ["Bowel"]}), "'site' and 'codes'"),
        ("absent.toml", "cannot be read"),
        (["C18"], "must be a mapping"),
    ],
)
def test_bad_tables(sites, phrase):
    with pytest.raises(rp.CohortError, match=phrase):
        rp.cancer_site(["C18"], sites=sites)
