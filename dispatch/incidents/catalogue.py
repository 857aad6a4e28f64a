"""The catalogue of reasons, each with its default priority and the procedure to follow."""

from dispatch.unit_of_work import UnitOfWork
from domain.audit import change
from domain.errors import NotFound
from domain.incidents import CatalogueReason, checked_priority
from domain.text import checked_name, checked_text, fold, quote
from storage.queries.incidents import REASONS


def save_reason(uow: UnitOfWork, name: str, priority: int, procedure: str | None) -> None:
    """A procedure of None leaves it as it is."""
    if procedure is None:
        known = REASONS.first(uow.connection, name_key=fold(name))
        procedure = known.procedure if known else ""
    name, procedure = checked_name(name, "The name"), checked_text(procedure, "procedure", 20_000)
    REASONS.save(uow.connection, CatalogueReason(name, checked_priority(priority), procedure))
    uow.ledger.append(change(uow.actor, "reason_saved", name=name, priority=priority, procedure=procedure))


def remove_reason(uow: UnitOfWork, name: str) -> None:
    if not REASONS.remove(uow.connection, name_key=fold(name)):
        raise NotFound("The catalogue has no reason {name}.", name=quote(name))
    uow.ledger.append(change(uow.actor, "reason_removed", name=name))
