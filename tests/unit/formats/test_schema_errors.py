"""`check` lists every schema error in a file, where intake names only the first few."""

import re

import pytest

from certs.certificates import as_pem
from gateway.cli.dry_run import without_site
from tests.support.messages import Partner, ago, identity, resource, rm_resource

PARTNER = Partner("AMB", identity())


def failures(message):
    return without_site(message, as_pem(identity().certificate), None, False).failures


def lines_of(text, *pieces):
    return [number for number, line in enumerate(text.splitlines(), 1) if any(piece in line for piece in pieces)]


def named_lines(errors):
    assert {error.code for error in errors} == {"SchemaViolation"}
    return [int(re.search(r"Line (\d+)", str(error))[1]) for error in errors]


@pytest.mark.parametrize("is_signed", [True, False])
def test_errors_in_the_envelope_and_in_every_payload_are_listed_with_their_lines(is_signed):
    text = PARTNER.update(*(resource(f"U{number}") for number in range(4)))
    text = text.replace(">Actual<", ">Real<").replace(">Report<", "> report <").replace("<annotation/>", "<radio/>")
    content = re.search("(?s)<contentObject>.*</contentObject>", text)[0]
    text = text.replace(content, content * 2)
    message = PARTNER.sign(text) if is_signed else text.encode()
    found = failures(message)

    assert is_signed or "not signed" in str(found.pop(0))
    assert named_lines(found) == lines_of(message.decode(), "Real", "<radio/>")
    assert len(found) == 9
    assert "Element 'distributionStatus' is 'Real'" in str(found[0])
    assert "Element 'radio'" in str(found[-1])


def test_a_version_2_envelope_and_its_payload_are_listed_too():
    text = PARTNER.rm(rm_resource(), sent=ago(0)).replace("<dateTimeExpires>", "<dateTimeExpires>soon")
    message = PARTNER.sign(text.replace("<MessageID>", "<Colour/><?note?><MessageID>"))

    assert named_lines(failures(message))[:2] == lines_of(message.decode(), "soon", "Colour")


def test_a_fault_that_no_schema_shows_is_still_named():
    (failure,) = failures(PARTNER.signed(distribution_id="x" * 300))

    assert "1 to 255 characters" in str(failure)


def test_an_unknown_type_is_named():
    (failure,) = failures(PARTNER.sign(PARTNER.update().replace("<name>", '<name xsi:type="Nothing">')))

    assert "Nothing" in str(failure)
