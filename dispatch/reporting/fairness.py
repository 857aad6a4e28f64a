"""Whether each agency gets the work for which it is the fastest."""

from collections import Counter, defaultdict

from dispatch.reporting.figures import commonest_first, median_minutes, percent
from dispatch.reporting.model import Question, Report, Row, Table, Word
from domain.units import unit_key
from storage.engine.database import Connection
from storage.queries import agencies, reporting, units
from storage.queries.reporting import Job

COLUMNS = ("Agency", "Fastest", "Sent", "Sent when fastest", "Passed over", "Fastest (%)", "Sent (%)")


def build(connection: Connection, question: Question) -> list[Table]:
    choices, groups = _first_from_each_ranking(connection, question)
    fleet, _ = units.changed_since(connection, -1)
    pairs: Counter[tuple[str, str]] = Counter()  # the fastest agency, and the one sent
    delays: dict[tuple[str, str], list[float]] = defaultdict(list)
    for ranking_id, quickest in reporting.fastest_units(connection, list(choices)):
        sent = choices[ranking_id]
        best = next((timing for timing in quickest if timing.agency == sent.agency), quickest[0])
        # A fire engine is filed under the incident's latest ranking, even if that was of ambulances.
        if fleet[unit_key(sent.agency, sent.code)].kind is not fleet[unit_key(best.agency, best.code)].kind:
            continue
        pairs[best.agency, sent.agency] += 1
        if sent.predicted_seconds is not None:
            delays[best.agency, sent.agency].append(sent.predicted_seconds - best.seconds)
    groups.update({Word.COUNTED: pairs.total(), Word.NO_RANKING: len(choices) - pairs.total()})
    return [
        Table(
            "Fastest against sent",
            COLUMNS,
            [_row(agency.code, pairs) for agency in agencies.load_all(connection)],
            ("Fastest", "Sent"),
            "Each ranking counts once: the agency with the least predicted time, against that of the first unit sent.",
        ),
        Table(
            "Sent in place of the fastest",
            ("Fastest agency", "Agency sent", "Times", "Median predicted delay (min)"),
            [(*pair, count, median_minutes(delays[pair])) for pair, count in pairs.most_common() if pair[0] != pair[1]],
        ),
        Table("Orders counted and left out", ("Group", "Orders"), commonest_first(+groups)),
    ]


def _first_from_each_ranking(connection: Connection, question: Question) -> tuple[dict[str, Job], Counter[str]]:
    """A declined order counts, for the agency was given its chance. Also returns the count of the other orders."""
    choices: dict[str, Job] = {}
    others: Counter[str] = Counter()
    for job in reporting.jobs_sent(connection, question.since, question.until):
        if job.ranking_id is None:
            others[Word.NO_RANKING] += 1
            continue
        earlier = choices.get(job.ranking_id)
        others[Word.FURTHER_UNIT] += earlier is not None
        if earlier is None or job.sent_at < earlier.sent_at:
            choices[job.ranking_id] = job
    return choices, others


def _row(code: str, pairs: Counter[tuple[str, str]]) -> Row:
    fastest, sent = (sum(count for pair, count in pairs.items() if pair[side] == code) for side in (0, 1))
    both, total = pairs[code, code], pairs.total()
    return code, fastest, sent, both, fastest - both, percent(fastest, total), percent(sent, total)


REPORT = Report("fairness", "Fairness", "How often each agency was fastest, against how often it was sent.", (), build)
