"""audit: reading the log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import wraps
from inspect import signature
from typing import Annotated, Any

import typer

from dispatch.audit import query
from dispatch.audit.explain import explain as explain_ranking
from domain.audit import Record, Search
from domain.errors import NotFound
from gateway.audit.filters import audit_search
from gateway.audit.views import Format, entry_view, explanation_table, explanation_view, exported
from gateway.cli import audit_proof
from gateway.cli.common import AsJson, Output, Period, group
from gateway.cli.site import gateway_of, operator, time_of
from gateway.site.folder import replacing
from gateway.terminal.printing import print_json, print_table, say, warn
from gateway.terminal.progress import count_progress

app = group("The audit log: search it, prove it, and keep it.")
app.add_typer(audit_proof.app)


def _filters(
    context: typer.Context,
    since: Period = None,
    until: Period = None,
    agency: str | None = None,
    direction: Annotated[str | None, typer.Option(help="in or out")] = None,
    distribution_id: str | None = None,
    unit: str | None = None,
    incident: str | None = None,
    outcome: Annotated[str | None, typer.Option(help="Such as accepted, duplicate or refused.")] = None,
    fault: str | None = None,
    kind: Annotated[str | None, typer.Option(help="message, ranking, change, dispatch, read or tombstone")] = None,
) -> Search:
    period = time_of(context, since), time_of(context, until)
    return audit_search(*period, agency, direction, distribution_id, unit, incident, outcome, fault, kind)


def with_filters(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `_filters`, in place of its second parameter."""
    filters, own = signature(_filters).parameters, signature(command).parameters

    @wraps(command)
    def run(**given: Any) -> None:
        wanted = _filters(**{name: given[name] for name in filters})
        command(given["context"], wanted, **{name: given[name] for name in list(own)[2:]})

    run.__signature__ = signature(command).replace(parameters=[*filters.values(), *list(own.values())[2:]])  # type: ignore[attr-defined]
    return run


@app.command()
@with_filters
def search(
    context: typer.Context,
    wanted: Search,
    limit: int = 100,
    cursor: Annotated[str | None, typer.Option(help="From the page before.")] = None,
    newest_first: Annotated[bool, typer.Option("--newest-first")] = False,
    as_json: AsJson = False,
) -> None:
    """Print a page of the entries that match every given filter."""
    page = query.search(gateway_of(context).log, wanted, cursor, limit, newest_first, operator())
    views = [entry_view(entry) for entry in page.entries]
    if page.archived_until:
        warn(f"Entries up to {page.archived_until} are archived. audit export searches those too.")
    if as_json:
        print_json({"entries": views, "nextCursor": page.next_cursor, "archivedUntil": page.archived_until})
        return
    for view in views:
        if view["senderVerified"] is False and view["agency"]:
            view["agency"] += " (claimed)"
    columns = ["sequence", "time", "kind", "outcome", "fault", "agency", "distributionID", "actor"]
    print_table(columns, ([view[column] for column in columns] for view in views))
    if page.next_cursor:
        say(f"For more, add --cursor {page.next_cursor}")


@app.command()
def show(
    context: typer.Context,
    sequence: int,
    raw: Annotated[bool, typer.Option("--raw", help="Print only the body: a message's exact bytes.")] = False,
    as_json: AsJson = False,
) -> None:
    """Print an entry and its body."""
    entry, body = query.show(gateway_of(context).log, sequence, operator())
    if raw:
        if body is None:
            raise NotFound(f"Entry {sequence} has no body{', because it was erased' if entry.body_hash else ''}.")
        sys.stdout.buffer.write(body.content)
    elif as_json:
        sys.stdout.buffer.writelines(exported([(entry, body)], Format.JSONL))
    else:
        view = entry_view(entry) | {"subjects": ", ".join(entry.event.subjects)}
        print_table(["Entry", str(view.pop("sequence"))], (pair for pair in view.items() if pair[1] not in (None, "")))
        print()
        for line in body.content.decode(errors="backslashreplace").splitlines() if body else ():
            say(line.expandtabs())


@app.command()
@with_filters
def export(
    context: typer.Context,
    wanted: Search,
    form: Annotated[
        Format | None, typer.Option("--format", case_sensitive=False, help="[default: by the file's name, else jsonl]")
    ] = None,
    output: Output = None,
) -> None:
    """Write every match, archived ones too. JSON Lines carries the bodies, in base64."""
    form = form or (Format.CSV if output and output.suffix.lower() == ".csv" else Format.JSONL)
    records, last = query.export(gateway_of(context).log, wanted, form is Format.JSONL, operator())
    with (
        count_progress("Exporting") as progress,
        replacing(output) if output else nullcontext(sys.stdout.buffer) as stream,
    ):

        def counted() -> Iterator[Record]:
            for record in records:
                progress(record[0].sequence, last)
                yield record

        stream.writelines(exported(counted(), form))


@app.command()
def explain(context: typer.Context, ranking_id: str, as_json: AsJson = False) -> None:
    """Show the fleet as it stood at a ranking, and why each unit was or was not chosen."""
    view = explanation_view(explain_ranking(gateway_of(context).log, ranking_id, operator()))
    if as_json:
        print_json(view)
        return
    heading, columns, rows = explanation_table(view)
    say(heading)
    print_table(columns, rows)
    for warning in view["warnings"]:
        say(f"The dispatcher was told: {warning}")
