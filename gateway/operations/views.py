"""Domain values under their public names. SOAP replies and `--json` both come from here."""

from typing import Any

from domain.messages import Receipt

View = dict[str, Any]


def receipt_view(receipt: Receipt) -> View:
    return {
        "distributionID": receipt.distribution_id,
        "outcome": "duplicate" if receipt.is_duplicate else "accepted",
        "auditSequence": receipt.audit_sequence,
        "auditHash": receipt.audit_hash.hex(),
        "units": [{"code": unit.code, "outcome": unit.outcome, "reason": unit.reason} for unit in receipt.units],
        "warnings": receipt.warnings,
    }
