"""The catalogues of diagnoses and procedures: their import, their search, and what they do to a record."""

import pytest

from dispatch.care import icd_codes

DIAGNOSES = """Code;Description
T20-T32;Burns
T22.2;Burn of the arm, second degree
T30.0;Burn
L55.9;Sunburn
A17.0\N{DAGGER};Meningitis tuberculosa (niño)
I219;Heart attack
"""


@pytest.fixture
def load(each_console, tmp_path):
    def load(text, *options, kind="diagnosis", succeeds=True):
        (tmp_path / "codes.csv").write_text(text, encoding="utf-8")
        return each_console.centre.cli("icd", "import", kind, tmp_path / "codes.csv", *options, succeeds=succeeds)

    with each_console.centre.database.transaction() as connection:
        connection.exec_driver_sql("DELETE FROM icd_codes")
    return load


def found(console, text, kind="diagnosis"):
    return [code.icd for code in console.server.soap("care").SearchIcdCodes(kind, text)]


def test_codes_are_found_by_their_start_or_by_words(each_console, load):
    assert "left out: 1. The first is 'T20-T32'" in load(DIAGNOSES).stderr
    load("code,description\nGZHZZZZ,Group therapy\n0HBBXZZ,Excision of a burn\n", kind="procedure")
    expected = {
        "burn": ["T30.0", "T22.2"],
        "ARM bur": ["T22.2"],
        "t222": ["T22.2"],
        "i21.9": ["I219"],
        "nino": ["A17.0"],
        "t": ["T22.2", "T30.0", "A17.0"],
        "burn leg": [],
    }
    assert {text: found(each_console, text) for text in expected} == expected
    assert found(each_console, "burn", "procedure") == ["0HBBXZZ"]
    assert "Group therapy" in each_console.centre.cli("icd", "search", "procedure", "gzh").stdout
    suggested = each_console.admin.submit("/patients/codes", kind="diagnosis", text="sun").json()
    assert suggested == {"code": [{"icd": "L55.9", "description": "Sunburn"}]}
    assert each_console.admin.submit("/patients/codes", kind="diagnosis", text="%").status_code == 400


def test_a_second_import_changes_and_adds_and_removes_only_if_asked(each_console, load, monkeypatch):
    monkeypatch.setattr(icd_codes, "AT_ONCE", 2)
    assert "5 new, 0 changed, 0 removed" in load(DIAGNOSES).stdout
    newer = "code,description\nT30.0,Scald\nT31.0,Small burns\n"
    assert "1 new, 1 changed, 0 removed" in load(newer).stdout
    assert (found(each_console, "burn"), found(each_console, "scald")) == (["T31.0", "T22.2"], ["T30.0"])
    assert "0 new, 0 changed, 4 removed" in load(newer, "--replace").stdout
    assert each_console.centre.sql("SELECT code FROM icd_codes ORDER BY code") == [("T30.0",), ("T31.0",)]


def test_a_mistake_names_its_line_and_imports_nothing(each_console, load):
    mistakes = {"TOTAL,2": "not an ICD code", "1.60E+07,Bypass": "not an ICD code", "T300,Scald": "earlier line"}
    for line, cause in (mistakes | {"T31.0,": "description"}).items():
        error = load(f"code,description\nT30.0,Burn\n{line}\n", succeeds=False).stderr
        assert ("line 3" in error, cause in error) == (True, True), error
    assert found(each_console, "burn") == []


def test_a_catalogue_fills_descriptions_in_and_warns_of_what_it_lacks(each_console, load):
    care = each_console.server.soap("care")
    patient = care.AddPatient(each_console.incident()).patientID

    def recorded(name, *items):
        answer = care.RecordCare(patient, **{f"{name}s": {name: list(items)}})
        stored = care.GetRecord(patient).notes.note[-1][f"{name}s"][name]
        return [(item.icd, item.description) for item in stored], answer.warnings.warning if answer.warnings else []

    assert recorded("condition", {"icd": "t222"}) == ([("T222", None)], [])
    load(DIAGNOSES)
    listed = recorded("condition", {"icd": "t222"}, {"icd": "I21.9"}, {"icd": "T30.0", "description": "Left hand"})
    assert listed == (
        [("T22.2", "Burn of the arm, second degree"), ("I219", "Heart attack"), ("T30.0", "Left hand")],
        [],
    )
    assert recorded("condition", {"icd": "L55.9"}, {"icd": "T2.22"}) == (
        [("L55.9", "Sunburn"), ("T2.22", None)],
        ["Diagnosis 2 is not in the catalogue. It was recorded as typed: check it."],
    )
    assert recorded("procedure", {"icd": "T30.0"}) == ([("T30.0", None)], [])
    load("code,description\nGZHZZZZ,Group therapy\n", kind="procedure")
    assert recorded("procedure", {"icd": "gzhzzzz"}) == ([("GZHZZZZ", "Group therapy")], [])
