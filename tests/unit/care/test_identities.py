import pytest

from domain.identities import identity_key


@pytest.mark.parametrize(
    "typed", ["12345678z", " 12.345.678-Z ", "12 345 678\N{NO-BREAK SPACE}Z", "\N{FULLWIDTH DIGIT ONE}2345678/z"]
)
def test_spacing_punctuation_and_case_do_not_count(typed):
    assert identity_key(typed) == identity_key("12345678Z") == "12345678z"


@pytest.mark.parametrize(
    "typed",
    [
        None,
        "",
        "-",
        "?",
        "unknown",
        "N/A",
        "Sin DNI",
        "Unknown 2",
        "DESCONOCIDA-17",
        "00000000T",
        "99999999R",
        "1",
        "7" * 65,
    ],
)
def test_a_placeholder_is_no_identity(typed):
    assert identity_key(typed) is None
