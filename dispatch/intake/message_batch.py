"""The effects of the messages that share one transaction: a few statements for all of them, not a few each."""

from collections import Counter
from dataclasses import replace

from dispatch.assignments.steps import follow_answer, follow_report, repeat_answer
from dispatch.care.hospitals import take_report
from dispatch.intake.refusals import RefusalLogBudget, travel_facts
from dispatch.token_bucket import TokenBucket
from dispatch.unit_of_work import UnitOfWork
from domain import clock
from domain.audit import Direction, EntryKind, Event, incident_subject, to_json, unit_subject
from domain.errors import DuplicateID, RateLimited
from domain.messages import Message, Receipt
from domain.reports import (
    Outcome,
    Report,
    UnitResult,
    apply_report,
    entries_that_count,
    in_right_zone,
    jump_warning,
    queue_warning,
    true_time,
)
from domain.text import quote
from domain.units import Unit, UnitKey, UnitStatus, unit_key
from storage.bodies import Packed
from storage.ledger import Ledger
from storage.queries import audit, history, last_messages, message_ids, units
from storage.queries.message_ids import FirstUse, MessageKey

# A status that may move an assignment, and whether a later one was already known.
JobReport = tuple[UnitKey, Report, bool]


class MessageBatch:
    def __init__(self, ledger: Ledger, messages: list[Message], budget: RefusalLogBudget, rate: TokenBucket) -> None:
        self._ledger = ledger
        self._rate = rate
        self._budget = budget
        self._used_ids = message_ids.load(ledger.connection, {_key(message) for message in messages})
        self._units = units.load(
            ledger.connection,
            {unit_key(message.agency.code, report.code) for message in messages for report in message.reports},
        )
        self._new_ids: dict[MessageKey, FirstUse] = {}
        self._changed: dict[UnitKey, Unit] = {}
        self._history: list[tuple[UnitKey, Report, int]] = []

    def add(self, message: Message, body: bytes | Packed) -> Receipt | DuplicateID | RateLimited:
        first = self._used_ids.get(_key(message))
        if first is None:
            # Counted only here, so that neither forgeries nor replays can use up an agency's allowance.
            if self._rate.spend(message.agency.code):
                return self._accept(message, body)
            return RateLimited(
                f"More than {self._rate.per_second:g} messages a second. Send this one again in a moment, and put "
                "several units in one message."
            )
        if first.content_digest == message.content_digest:
            return self._repeat(message, first)
        return DuplicateID(
            f"distributionID {quote(message.distribution_id)} was already used for different content, in audit "
            f"entry {first.sequence}. Give each new message a new ID, and resend a message unchanged."
        )

    def save(self) -> None:
        message_ids.add(self._ledger, self._new_ids)
        history.add(self._ledger, self._history)
        units.save(self._ledger, self._changed.values())
        self._new_ids, self._history, self._changed = {}, [], {}

    def _accept(self, message: Message, body: bytes | Packed) -> Receipt:
        warnings = list(message.warnings)
        on_a_job: list[JobReport] = []
        reports = self._dated_reports(message, warnings)
        if message.expiry:
            warnings.append(message.expiry)
            results = tuple(UnitResult(report.code, Outcome.REFUSED, message.expiry) for report in reports)
            message = replace(message, answers=(), hospital_reports=())
        else:
            results = self._apply_all(message, reports, warnings, on_a_job)
        facts = travel_facts(message.submission)
        facts["units"] = [[result.code, result.outcome, *filter(None, [result.reason])] for result in results]
        if warnings:
            facts["warnings"] = warnings
        entry = self._ledger.append(_event(message, "accepted", facts), body)
        first = FirstUse(message.content_digest, entry.sequence, entry.hash)
        self._used_ids[_key(message)] = self._new_ids[_key(message)] = first
        if on_a_job or message.answers:
            warnings += self._follow(message, entry.sequence, on_a_job)
        for state in message.hospital_reports:
            uow = self._uow_for(message)
            warnings += filter(None, [take_report(uow, message.agency.hospital or "", state)])
        return Receipt(message.distribution_id, False, entry.sequence, entry.hash, results, tuple(warnings))

    def _dated_reports(self, message: Message, warnings: list[str]) -> list[Report]:
        """Settle whether the header's date shows a queue or a wrong time zone, and remember it for the next message."""
        agency, offset, reports = message.agency.code, message.header_offset, list(message.reports)
        needs_previous = clock.whole_hours(offset) or not reports
        previous = last_messages.header_offset(self._ledger.connection, agency) if needs_previous else None
        last_messages.save(self._ledger, agency, offset if reports else previous)
        if abs(offset) <= clock.TOLERANCE:
            return reports
        if clock.is_wrong_zone(offset, previous):
            warnings.append(
                f"header/date is {clock.whole_hours(offset):+d} h from dateTimeSent when read in the agency's zone, so "
                "one of them is in the wrong time zone. dateTimeSent was used."
            )
            return [in_right_zone(report, offset) for report in reports]
        warnings.append(
            queue_warning("header/date", offset)
            if offset.days < 0
            else f"header/date is {clock.describe(offset)} after dateTimeSent. dateTimeSent was used; check the clock."
        )
        return reports

    def _apply_all(
        self, message: Message, reports: list[Report], warnings: list[str], on_a_job: list[JobReport]
    ) -> tuple[UnitResult, ...]:
        counted, results = entries_that_count(reports), {}
        keys = [unit_key(message.agency.code, report.code) for report in reports]
        for index, report in enumerate(reports):
            if report.refusal:
                results[index] = UnitResult(report.code, Outcome.REFUSED, report.refusal)
            elif index not in counted:
                dated = replace(report, time=min(report.time, report.status_since or report.time))
                self._history.append((keys[index], dated, self._ledger.sequence + 1))
                results[index] = UnitResult(report.code, Outcome.SUPERSEDED, "The message has a later entry for it.")
        for index, report in counted.items():
            results[index] = self._apply(message, keys[index], report, warnings, on_a_job)
        if len(set(keys)) < len(keys):
            repeated = [reports[keys.index(key)].code for key, count in Counter(keys).items() if count > 1 and key[1]]
            warnings += [f"Unit {code} is named more than once. Its latest entry counts." for code in repeated]
        return tuple(results[index] for index in range(len(reports)))

    def _apply(
        self, message: Message, key: UnitKey, report: Report, warnings: list[str], on_a_job: list[JobReport]
    ) -> UnitResult:
        sequence = self._ledger.sequence + 1
        before = self._units.get(key) or Unit(key[0], report.code, message.agency.default_kind)
        if report.is_recall:
            if report.status is not before.status:
                return UnitResult(report.code, Outcome.SUPERSEDED, "The recalled status is not the unit's present one.")
            report = replace(report, status=UnitStatus.UNKNOWN, fix=None)
            warnings.append(f"The status of unit {report.code} is recalled, so it is unknown until its next report.")
        time = true_time(before, report)
        dated = report if time is report.time else replace(report, time=time)
        self._history.append((key, dated, sequence))
        if before.retired_at:
            return UnitResult(report.code, Outcome.REFUSED, "The centre has retired this unit. Ask it to reinstate it.")
        unit, result = apply_report(before, report, sequence)
        self._units[key] = self._changed[key] = unit
        if report.status is not None and (unit.duty or message.incident_ids):
            on_a_job.append((key, dated, unit.status_sequence != sequence))
        if unit.fix is report.fix and (warning := jump_warning(unit)):
            warnings.append(warning)
        return result

    def _follow(self, message: Message, sequence: int, on_a_job: list[JobReport]) -> list[str]:
        """Assignments work on the stored units, so the batch is written out first and read again after."""
        self.save()
        uow = self._uow_for(message)
        warnings = [follow_answer(uow, message.agency.code, answer, message.incident_ids) for answer in message.answers]
        for key, report, is_late in on_a_job:
            follow_report(uow, key, report, sequence, is_late, message.incident_ids)
        self._units = units.load(self._ledger.connection, self._units.keys())
        return list(filter(None, warnings))

    def _uow_for(self, message: Message) -> UnitOfWork:
        return UnitOfWork(self._ledger, f"agency:{message.agency.code}")

    def _repeat(self, message: Message, first: FirstUse) -> Receipt:
        """Answer as the first time, for the sender may never have seen that receipt."""
        if self._budget.allows(message.agency.code, 0, "duplicate"):
            self._ledger.append(_event(message, "duplicate", {"first": first.sequence}))
        entry = audit.find(self._ledger.connection, first.sequence)
        facts = entry.event.facts if entry else {}  # it may have been archived
        results = tuple(UnitResult(code, Outcome(outcome), *why) for code, outcome, *why in facts.get("units", ()))
        uow = self._uow_for(message)
        late = (repeat_answer(uow, message.agency.code, answer, message.incident_ids) for answer in message.answers)
        warnings = (*facts.get("warnings", ()), *filter(None, late))
        return Receipt(message.distribution_id, True, first.sequence, first.hash, results, warnings)


def _key(message: Message) -> MessageKey:
    return message.agency.code, message.distribution_id


def _event(message: Message, outcome: str, facts: dict[str, object]) -> Event:
    subjects = [unit_subject(report.code) for report in message.reports if report.code]
    return Event(
        kind=EntryKind.MESSAGE,
        actor=message.submission.address,
        outcome=outcome,
        direction=Direction.IN,
        agency=message.agency.code,
        distribution_id=message.distribution_id,
        certificate=message.certificate.fingerprint,
        subjects=(*subjects, *map(incident_subject, message.incident_ids)),
        detail=to_json(facts),
    )
