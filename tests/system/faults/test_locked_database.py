from storage.ledger import write
from tests.support.messages import as_base64, resource


def test_a_locked_database_gives_unavailable_and_stores_nothing(centre):
    server, partner = centre.serve_in_process(), centre.add_partner()
    message = partner.signed(resource("LATE"))
    with write(centre.database):
        answer = server.post("/soap/intake", as_base64(message))

    assert answer.one("faultcode") == "soap:Server.Unavailable"
    assert "Nothing was stored" in answer.text
    assert server.submit(message).outcome == "accepted"
