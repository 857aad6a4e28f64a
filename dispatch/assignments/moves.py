"""Ordering an idle unit to a base, and ending that move."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from dispatch.assignments.outbox import send_order
from dispatch.fleet.agencies import find_agency, save_agency
from dispatch.fleet.edit_units import find_unit
from dispatch.unit_of_work import UnitOfWork, unit_of_work
from domain import clock
from domain.assignments import Answer, OrderKind
from domain.errors import Conflict, InvalidArgument, NotFound
from domain.hospitals import Base, name_key
from domain.moves import Move, MoveEnding
from domain.text import quote
from domain.units import Unit, UnitKey, UnitStatus
from domain.wording import Phrase
from storage.engine.database import Connection, Database
from storage.queries import units
from storage.queries.care import bases_and_hospitals
from storage.queries.incidents import OUTBOX
from storage.queries.moves import MOVES, open_moves

AT_BASE_METERS = 200
ADVICE_LASTS = timedelta(minutes=5)
ORDER_LASTS = timedelta(minutes=90)


def order_move(uow: UnitOfWork, agency: str, code: str, base_name: str) -> list[str]:
    """The unit stays available. An earlier move of its own is replaced."""
    unit = find_unit(uow.connection, agency, code)
    base = find_base(uow.connection, base_name)
    if unit.retired_at or unit.current_status is not UnitStatus.AVAILABLE:
        raise Conflict("Unit {unit} is not available, so it cannot be moved.", unit=unit.code)
    if base.kind is not unit.kind:
        raise Conflict("{base} is not a base for units of the kind {kind}.", base=base.name, kind=unit.kind)
    if not find_agency(uow.connection, unit.agency).allows_posting(unit, base.name):
        raise Conflict(
            "Agency {agency} does not allow its units to be posted to {base}.", agency=unit.agency, base=base.name
        )
    move = next((known for known in open_moves(uow.connection, unit.key) if known.base == base.name), None)
    if move and move.ordered_by:
        return [Phrase("Unit {unit} is already on its way to {base}.", unit=unit.code, base=base.name)]
    if move is None:
        end_moves(uow, unit.key, MoveEnding.CANCELLED)
        move = Move(MOVES.next_id(uow.connection), unit.agency, unit.code, base.name, base.point, uow.now)
    move = MOVES.save(uow.connection, replace(move, ordered_by=uow.actor, ordered_at=uow.now))
    uow.record(None, "move_ordered", move, base.name, moveID=move.id, advised=move.why is not None)
    return send_order(uow, OrderKind.MOVE, move)


def cancel_move(uow: UnitOfWork, agency: str, code: str) -> list[str]:
    """Cancel a move that was ordered, or dismiss one that was only advised."""
    unit = find_unit(uow.connection, agency, code)
    if not (ended := end_moves(uow, unit.key, MoveEnding.CANCELLED)):
        raise Conflict("Unit {unit} has no move.", unit=unit.code)
    return [warning for move in ended if move.ordered_by for warning in send_order(uow, OrderKind.CANCEL, move)]


def limit_bases(uow: UnitOfWork, agency: str, names: Sequence[str], anywhere: bool) -> None:
    if anywhere and names:
        raise InvalidArgument("Name some bases, or allow them all, but not both.")
    bases = None if anywhere else list(dict.fromkeys(find_base(uow.connection, name).name for name in names))
    save_agency(uow.ledger, replace(find_agency(uow.connection, agency), bases=bases), uow.actor, "agency_changed")


def end_moves(uow: UnitOfWork, unit: UnitKey, how: MoveEnding) -> list[Move]:
    return [end_move(uow, move, how) for move in open_moves(uow.connection, unit)]


def end_move(uow: UnitOfWork, move: Move, how: MoveEnding) -> Move:
    uow.recall_orders(move)
    text = Phrase("{base}: {ending}", base=move.base, ending=how)
    event = "move_ended" if move.ordered_by else "advice_ended"
    uow.record(None, event, move, text, moveID=move.id)
    return MOVES.save(uow.connection, replace(move, ending=how))


def follow_move_answer(uow: UnitOfWork, agency: str, answer: Answer) -> bool:
    """Whether an agency's yes or no was about a move."""
    orders = (OUTBOX.first(uow.connection, distribution_id=sent, agency=agency) for sent in answer.message_ids)
    if not (move_ids := [order.move_id for order in orders if order and order.move_id]):
        return False
    if not answer.accepts and (move := MOVES.first(uow.connection, id=move_ids[0], ending=None)):
        end_move(uow, move, MoveEnding.DECLINED)
    return True


def end_finished_moves(database: Database) -> None:
    with database.read() as connection:
        if not _finished(connection, clock.now()):
            return
    with unit_of_work(database, "gateway") as uow:
        for move, how in _finished(uow.connection, uow.now):
            end_move(uow, move, how)


def list_moves(database: Database, unit: Unit | None = None) -> list[Move]:
    """Those that are advised, and those under way."""
    with database.read() as connection:
        return open_moves(connection, unit.key if unit else None)


def posts_for(database: Database, unit: Unit) -> list[Base]:
    """The bases that it may be sent to."""
    with database.read() as connection:
        agency, bases = find_agency(connection, unit.agency), bases_and_hospitals(connection)
    return [base for base in bases if base.kind is unit.kind and agency.allows_posting(unit, base.name)]


def find_base(connection: Connection, name: str) -> Base:
    for base in bases_and_hospitals(connection):
        if name_key(base.name) == name_key(name):
            return base
    raise NotFound("There is no base {name}.", name=quote(name))


def is_at(unit: Unit, place: Base | Move) -> bool:
    return unit.fix is not None and unit.fix.point.meters_to(place.point) <= AT_BASE_METERS


def _finished(connection: Connection, now: datetime) -> list[tuple[Move, MoveEnding]]:
    def ending_of(move: Move, unit: Unit) -> MoveEnding | None:
        if unit.retired_at or unit.current_status is not UnitStatus.AVAILABLE:
            return MoveEnding.UNAVAILABLE
        if is_at(unit, move):
            return MoveEnding.ARRIVED
        ends_at = move.ordered_at + ORDER_LASTS if move.ordered_at else move.created_at + ADVICE_LASTS
        return MoveEnding.LAPSED if ends_at <= now else None

    moves = open_moves(connection)
    fleet = units.load(connection, [move.unit for move in moves]) if moves else {}
    return [(move, how) for move in moves if (how := ending_of(move, fleet[move.unit]))]
