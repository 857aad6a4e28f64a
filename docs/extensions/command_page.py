"""The reference page of commands: what `--help` prints for each one."""

from collections.abc import Iterator
from typing import Any

import typer

from gateway.cli.main import app

WIDTH = 110
INTRODUCTION = """# Commands

```sh
edxl-gateway agency list --site /var/lib/edxl-gateway/site
```

This page has what `--help` prints for every command. `--site` names the site's folder, and may stand anywhere on the
line. The commands, their flags and their `--json` output are [public](../public.md).
"""


def command_page() -> str:
    return "\n".join([INTRODUCTION, *_sections(typer.main.get_command(app), "edxl-gateway", None, 0)])


def _sections(command: Any, name: str, parent: Any, depth: int) -> Iterator[str]:
    context = command.context_class(command, info_name=name, parent=parent, terminal_width=WIDTH)
    if depth:
        yield f"{'#' * min(depth + 1, 3)} {context.command_path.partition(' ')[2]}\n"
    is_group = hasattr(command, "list_commands")
    yield f"{command.help}\n" if is_group and depth else f"```text\n{command.get_help(context)}\n```\n"
    for child in command.list_commands(context) if is_group else ():
        yield from _sections(command.get_command(context, child), child, context, depth + 1)
