"""Everything that the console can say, read from the templates and the source."""

import ast
import re
from functools import cache
from itertools import count
from pathlib import Path

from jinja2 import Environment, nodes

from dispatch.incidents import citizens
from dispatch.reporting import Word
from domain import access, assignments, audit, care, errors, hospitals, incidents, rankings, units
from gateway.console import language, screens, vitals
from gateway.console.pages.admin import SECTIONS
from storage.engine import database

ROOT = Path(__file__).parents[2]
LABELLED = (
    *(
        access.Role,
        hospitals.DepartmentState,
        rankings.Method,
        rankings.PassedOverReason,
        units.UnitKind,
        units.UnitStatus,
        Word,
    ),
    *(assignments.Delivery, assignments.Release, assignments.Step, audit.Direction, audit.EntryKind),
    *(care.Severity, care.TransportKind, care.TransportState, care.Triage),
    *(incidents.IncidentOutcome, incidents.IncidentKind, incidents.IncidentState),
)
# Values that are in no enumeration: two actors, two states of an order, and the bands of coverage.
LOOSE_VALUES = (
    "citizen",
    "gateway",
    "radio",
    "failing",
    "gap",
    "thin",
    "fair",
    "good",
    "unit_silent",
    "unit_late",
    "status_conflict",
)
# A timeline's line may have one of these as its whole text.
SAID_VALUES = (assignments.OrderKind, assignments.Release, incidents.IncidentOutcome)
REASONS = {citizens.REASON, "Transfer between hospitals"}

# All prose in these files counts as said on a screen. What speaks only to partners or at the command line is not here.
USE_CASES = (
    *("accounts/[lsu]*", "accounts/throttle", "assignments/*", "care/*", "deadline", "fleet/agencies"),
    *("fleet/edit_units", "incidents/*", "ranking/*", "unit_of_work"),
    *("audit/entry_verifier", "audit/explain", "audit/proof", "audit/query", "audit/verify"),
)
RULES = ("access", "agencies", "alerts", "care", "clock", "geo", "hospitals", "incidents", "reports", "text")
SPEAKERS = (
    *(f"dispatch/{name}.py" for name in USE_CASES),
    *(f"domain/{name}.py" for name in RULES),
    *("gateway/operations/[ahi]*.py", "gateway/runtime/orders/sender.py"),
    *("certs/certificates.py", "routing/ranking.py", "routing/providers/*.py", "routing/territory.py"),
)
# In these, only the refusals do.
REFUSERS = (
    *("gateway/console/*.py", "gateway/console/pages/*.py", "gateway/http/access.py", "gateway/http/cookies.py"),
    *(
        "gateway/operations/core/perform.py",
        "gateway/operations/rankings.py",
        "gateway/wsdl/endpoint.py",
        "gateway/markup/times.py",
    ),
    *(
        "gateway/audit/background.py",
        "gateway/web/downloads.py",
        "gateway/audit/filters.py",
        "gateway/operations/reports.py",
    ),
    *(
        "storage/engine/database.py",
        "storage/engine/group_commit.py",
        "storage/backup/archives.py",
        "dispatch/reporting/*.py",
    ),
)
NOT_FOR_SCREENS = re.compile(
    r"header/date|.* before dateTimeSent|Its position is older|"
    r"dateTimeSent|Whole hours|Set the sender|The cursor|The database must be|.* is not an operation"
)
NAMED_BY_CHECKS = {"checked_name": 1, "checked_text": 1, "choose": 2}
PROSE = re.compile(r"[A-Za-z]{2}[,:]? [A-Za-z{]|\} [a-z]{3}|^ (or|and) $")


def files(globs):
    found = [sorted(ROOT.glob(pattern)) for pattern in globs]
    assert all(found), f"one of {globs} has moved"
    return [file for some in found for file in some]


@cache
def tree(file):
    return ast.parse(file.read_text(encoding="utf-8"))


def called(node):
    return ast.unparse(node.func) if isinstance(node, ast.Call) else ""


def texts(node):
    """The strings under a node, with an f-string's fields as numbered blanks. Docstrings and logs are left out."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or called(node).startswith(("log.", "Limit")):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.JoinedStr):
        numbers = count()
        yield "".join(
            value.value if isinstance(value, ast.Constant) else f"{{{next(numbers)}}}" for value in node.values
        )
        for value in node.values:
            if isinstance(value, ast.FormattedValue):
                yield from texts(value.value)
    elif isinstance(node, ast.BinOp) and isinstance(node.left, ast.Constant) and isinstance(node.right, ast.IfExp):
        yield from (
            f"{node.left.value}{end}" for branch in (node.right.body, node.right.orelse) for end in texts(branch)
        )
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def on_its_own(text):
    """A sentence without the blank, or the space, that joins it to another."""
    text = re.sub(r"(?<=\.) ?\{\d\}$", "", text)
    return re.sub(r"^(\{0\})? (?=[A-Z])", "", text)


def calls(globs):
    return [node for file in files(globs) for node in ast.walk(tree(file)) if isinstance(node, ast.Call)]


@cache
def sentences():
    places = [tree(file) for file in files(SPEAKERS)]
    places += [
        node for node in tree(ROOT / "gateway/site/settings.py").body if getattr(node, "name", "") == "checked_url"
    ]
    for call in calls(REFUSERS):
        if hasattr(errors, called(call)):
            places.append(call)
        elif called(call) in NAMED_BY_CHECKS:
            places.append(call.args[NAMED_BY_CHECKS[called(call)]])
    found = {on_its_own(text) for place in places for text in texts(place) if PROSE.search(text)}
    found |= {member.value for kind in SAID_VALUES for member in kind} | {
        "until",
        database.NOT_STORED,
        database.IN_DOUBT,
    }
    return {text for text in found if not NOT_FOR_SCREENS.match(text)} - REASONS


def template_phrases():
    for file in files(["gateway/console/templates/**/*.html"]):
        for call in Environment(autoescape=True).parse(file.read_text(encoding="utf-8")).find_all(nodes.Call):
            name = getattr(call.node, "name", None) or getattr(call.node, "attr", None)
            if name == "_" and isinstance(call.args[0], nodes.Const):
                yield call.args[0].value
            elif name == "select" and isinstance(call.args[2], nodes.Tuple):
                yield from (language.in_words(item.value) for item in call.args[2].items)


def timeline_types():
    yield from ("created", "updated")
    for call in calls(SPEAKERS):
        if called(call) == "uow.record" and ast.unparse(call.args[0]) != "None":
            yield from (text for text in texts(call.args[1]) if "{" not in text)
    yield from (f"transport_{state}" for state in care.TransportState)


def report_words():
    for file in files(["dispatch/reporting/*.py"]):
        if file.name != "__init__.py":
            yield from (text for text in texts(tree(file)) if text[:1].isupper() and text not in sentences())


def phrases():
    values = [*(member for kind in LABELLED for member in kind), *LOOSE_VALUES, *SECTIONS, *timeline_types()]
    titles = [*screens.SCREENS.values(), *vitals.CHARTS]
    return {*template_phrases(), *map(language.in_words, values), *titles, *report_words()}


@cache
def needed():
    """The catalogue's keys, as (context, English)."""
    contexts = {None: phrases(), language.REASON: REASONS, language.SAID: sentences()}
    return {(context, english) for context, some in contexts.items() for english in some}
