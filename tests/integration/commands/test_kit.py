"""The partner's kit, from keygen to a receipt."""

import pytest

from tests.support.messages import as_base64
from tests.support.sites import Centre, cli


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder with a partner's key and a signed sample, and a centre that knows the partner."""
    folder = tmp_path_factory.mktemp("partner")
    centre = Centre(folder / "centre")
    for command in (
        ["keygen", "amb"],
        ["keygen", "other"],
        ["sample", "-o", "plain.xml"],
        ["sign", "plain.xml", "--key", "amb.key", "-o", "signed.xml"],
    ):
        cli(*command, cwd=folder)
    identity = ["--sender-id", "ops@ambulances.example", "--origin", "061 PALMA", "--status", "B=available"]
    centre.cli("agency", "add", "AMB", *identity, "--cert", folder / "amb.crt")
    yield folder, centre
    centre.close()


def test_check_stores_nothing_and_send_does(desk):
    folder, centre = desk
    before = centre.sql("SELECT count(*) FROM audit_entries")
    assert "Would be accepted, from AMB.\n  ECO-610: applied" in centre.cli("check", folder / "signed.xml").stdout
    assert centre.sql("SELECT count(*) FROM audit_entries") + centre.sql("SELECT * FROM units") == before

    url = centre.serve_in_process().url
    assert cli("send", folder / "signed.xml", "--url", url).stdout.startswith("accepted: ")
    assert "Would be a duplicate" in centre.cli("check", folder / "signed.xml").stdout
    assert cli("send", folder / "plain.xml", "--url", url, succeeds=False).stderr.startswith("BadSignature: ")

    sample = cli("sample", "--payload", "rm", "--envelope", "2.0", "--code", "RM-1").stdout
    signed = cli("sign", "-", "--key", folder / "amb.key", input=sample).stdout
    assert "RM-1: applied" in cli("send", "-", "--url", url, input=signed).stdout


def test_a_partner_can_check_a_message_or_a_saved_request_without_a_site(desk):
    folder, _ = desk
    (folder / "request.xml").write_text(as_base64((folder / "signed.xml").read_bytes()))

    for file in ("signed.xml", "request.xml"):
        assert "status B, position 39.564605, 2.650286" in cli("check", file, "--cert", "amb.crt", cwd=folder).stdout
    assert "not checked" in cli("check", "signed.xml", cwd=folder, succeeds=False).stderr
    assert "wrong key" in cli("check", "signed.xml", "--cert", "other.crt", cwd=folder, succeeds=False).stderr


def test_check_goes_on_past_a_bad_signature_and_names_the_line(desk):
    folder, centre = desk
    text = (folder / "signed.xml").read_text().replace("<ISSI/>", "<radio/>")
    line = text[: text.index("<radio/>")].count("\n") + 1
    signature, *_, schema = centre.cli("check", "-", input=text, succeeds=False).stderr.splitlines()

    assert signature.startswith("BadSignature: The document was changed after it was signed")
    assert schema.startswith(f"SchemaViolation: The ESAP payload breaks its schema. Line {line}: Element 'radio'")
