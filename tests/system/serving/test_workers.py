"""What only separate worker processes can show."""

import sys
from concurrent.futures import ThreadPoolExecutor

from tests.support import needs
from tests.support.messages import resource


def test_many_workers_on_two_gateways_make_one_chain_and_checkpoint_it(centre):
    partner, servers = centre.add_partner(), [centre.serve(workers=2), centre.serve()]
    batch = [partner.signed(resource(f"U{number % 7}")) for number in range(150)]
    with ThreadPoolExecutor(12) as pool:
        receipts = list(pool.map(lambda number: servers[number % 2].submit(batch[number]), range(150)))
    for server in servers:
        server.stop()

    assert sorted(int(receipt.one("auditSequence")) for receipt in receipts) == list(range(3, 153))
    proof = f"{receipts[9].one('auditSequence')}:{receipts[9].one('auditHash')}"
    said = centre.cli("audit", "verify", "--receipt", proof).stdout
    assert "152 entries, 150 signatures" in said
    assert "reach entry 152" in said
    assert "receipt matches" in said
    assert "does not match" in centre.cli("audit", "verify", "--receipt", f"3:{'0' * 64}", succeeds=False).stderr

    centre.sql("DELETE FROM audit_entries WHERE sequence = 77")
    assert "Entry 77 was removed" in centre.cli("audit", "verify", succeeds=False).stderr


FIRST_VALIDATIONS = """
import threading
from concurrent.futures import ThreadPoolExecutor
from lxml import etree
from domain.errors import SchemaViolation
from gateway.edxl.envelope import DE_1_0

together = threading.Barrier(16)

def validate(_):
    together.wait()
    try:
        DE_1_0.schema.validate(etree.Element(DE_1_0.root))
    except SchemaViolation:
        return "refused"

print(*set(ThreadPoolExecutor(16).map(validate, range(16))))
"""


def test_a_new_worker_survives_its_first_messages_arriving_together():
    assert [needs.run(sys.executable, "-c", FIRST_VALIDATIONS) for _ in range(5)] == ["refused\n"] * 5
