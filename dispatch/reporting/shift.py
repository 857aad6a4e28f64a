"""What dispatchers did in a period, and how those incidents ended."""

from collections import Counter, defaultdict
from datetime import timedelta
from itertools import compress, groupby

from dispatch.reporting.model import Question, Report, Row, Table, Word
from domain.access import User
from domain.errors import NotFound
from domain.incidents import IncidentOutcome
from domain.text import fold, quote
from storage.engine.database import Connection
from storage.queries import reporting, tokens
from storage.queries.users import USERS

ACTIONS = ("Calls taken", "Dispatched", "Closed")
COUNTS = ("Incidents", *ACTIONS)


def build(connection: Connection, question: Question) -> list[Table]:
    actors = None if question.operator is None else _actors_named(connection, question.operator)
    outcomes: dict[str, Counter[str]] = defaultdict(Counter, {closing: Counter() for closing in IncidentOutcome})
    people: dict[str, Counter[str]] = defaultdict(Counter)
    rows: list[Row] = []
    found = reporting.involvements(connection, question.since, question.until, actors)
    for _, group in groupby(found, key=lambda involvement: involvement.incident_id):
        counted: set[str] = set()  # an incident counts once in each column, however many people worked on it
        for incident_id, first_at, actor, priority, outcome, actions in group:
            columns = {"Incidents", *compress(ACTIONS, actions)}
            people[actor].update(columns)
            outcomes[outcome].update(columns - counted)
            counted |= columns
            marks = (Word.YES if is_done else None for is_done in actions)
            rows.append((incident_id, first_at, actor, priority, outcome, *marks))
    return [
        Table(
            "Shift by outcome",
            ("Outcome", *COUNTS),
            _rows(outcomes),
            ("Incidents",),
            "Incidents whose call they took, that they sent or offered a unit to, or that they closed, in the period.",
        ),
        Table("Shift by dispatcher", ("Dispatcher", *COUNTS), _rows(dict(sorted(people.items()))), ACTIONS),
        Table(
            "Incidents of the shift",
            ("Incident", "Time", "Dispatcher", "Priority", "Outcome", "Took the call", "Sent a unit", "Closed it"),
            rows,
        ),
    ]


def _rows(groups: dict[str, Counter[str]]) -> list[Row]:
    return [(name, *(counts[column] for column in COUNTS)) for name, counts in groups.items()]


def _actors_named(connection: Connection, name: str) -> list[str]:
    accounts = [account.actor for account in (*USERS.all(connection), *tokens.load_all(connection))]
    known = {*accounts, *reporting.actors(connection)}
    for wanted in (fold(name), f"{User.KIND}:{fold(name)}"):
        if matches := [actor for actor in known if fold(actor) == wanted]:
            return matches
    raise NotFound("There is no dispatcher {name}. Give a user's name, or token:NAME.", name=quote(name))


REPORT = Report("shift", "Shift", "A dispatcher's incidents by outcome.", ("operator",), build, timedelta(hours=12))
