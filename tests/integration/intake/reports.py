"""Sending a unit's reports to a control room, and reading what came of them."""

from tests.support.messages import local, rm_resource

NEARBY = (39.57, 2.66)


def outcomes(receipt):
    return [result.outcome for result in receipt.units]


def warnings(receipt):
    return " ".join(receipt.warnings)


def seen(room, code="U1"):
    unit = room.unit(code)
    return unit.current_status, unit.fix and (unit.fix.point.latitude, unit.fix.point.longitude)


def is_stale(room):
    return room.gateway.fleet.snapshot().is_stale(room.unit())


def send_rm(room, *resources, **fields):
    return room.send(room.partner.rm(*resources, **{"sent": room.now} | fields))


def esap_queued(room, seconds, status="B"):
    return room.report(status, header_date=local(room.ago(seconds)))


QUEUED = {
    "esap": esap_queued,
    "rm": lambda room, age: send_rm(room, rm_resource("U1"), written=room.ago(age)),
    "rm, restamped": lambda room, age: send_rm(room, rm_resource("U1", fix_time=room.ago(age))),
}
