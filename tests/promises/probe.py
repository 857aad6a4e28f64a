"""A script that prints what the installed command declares, a fact a line.

It finds the command through the package's entry point, and the rest through Typer and pydantic, so it does not need
to know where anything is in the source.
"""

import json
import os
import re
import sys
from contextlib import redirect_stdout, suppress
from importlib.metadata import entry_points

import typer.core
from pydantic import SecretStr
from pydantic_core import to_jsonable_python
from pydantic_settings import BaseSettings


def run(*arguments):
    (entry_point,) = entry_points(group="console_scripts", name="edxl-gateway")
    sys.argv = ["edxl-gateway", *arguments]
    with redirect_stdout(sys.stderr), suppress(SystemExit):
        entry_point.load()()


def commands(*known):
    """Each command is asked for its help, since it may be loaded only when it is named. `known` finds hidden ones."""
    contexts = []
    for kind in (typer.core.TyperCommand, typer.core.TyperGroup):
        kind.format_help = lambda command, context, formatter: contexts.append(context)
    waiting, seen = {"edxl-gateway", *known}, set()
    while waiting := waiting - seen:
        seen.add(path := waiting.pop())
        contexts.clear()
        run(*path.split()[1:], "--help")
        for context in contexts:
            if isinstance(context.command, typer.core.TyperGroup):
                waiting |= {f"{_path_of(context)} {name}" for name in context.command.list_commands(context)}
            while context:
                yield from (f"{_path_of(context)}: {fact}" for fact in _command_facts(context))
                context = context.parent


def _path_of(context):
    return f"{_path_of(context.parent)} {context.info_name}" if context.parent else "edxl-gateway"


def _command_facts(context):
    yield "exists"
    position = 0
    for parameter in context.command.params:
        is_argument = parameter.param_type_name == "argument"
        position += is_argument
        names = [f"argument {position}"] if is_argument else [*parameter.opts, *parameter.secondary_opts]
        for name in names:
            yield f"{name} {'is a switch' if getattr(parameter, 'is_flag', False) else 'takes a value'}"
        if parameter.required:
            yield f"{names[0]} is required"
        if parameter.multiple or parameter.nargs == -1:
            yield f"{names[0]} may be repeated"
        if parameter.envvar:
            yield f"{names[0]} is also read from {parameter.envvar}"
        if parameter.default is not None:
            yield f"{names[0]} defaults to {_as_json(parameter.default)}"
        usage, _ = parameter.get_help_record(context) or ("", "")
        if choices := re.search(r"[\w.-]+(\|[\w.-]+)+", usage):
            yield from (f"{names[0]} accepts {choice.lower()}" for choice in choices[0].split("|"))


def settings(site, samples):
    run("--site", site, "mirror", "tables")  # any command that reads the settings, so that their class is loaded
    (declared,) = [kind for kind in BaseSettings.__subclasses__() if "destination" in kind.model_fields]
    for name, field in declared.model_fields.items():
        default = field.get_default(call_default_factory=True)
        yield f"{name}: {'is required' if field.is_required() else f'defaults to {_as_json(default)}'}"
    samples = json.loads(samples)
    for name, value in samples.items():
        os.environ[f"EDXL_GATEWAY_{name.upper()}"] = value if isinstance(value, str) else json.dumps(value)
    read = declared()
    for name in samples:
        yield f"{name}: EDXL_GATEWAY_{name.upper()} sets it to {_as_json(getattr(read, name, None))}"


def _as_json(value):
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(to_jsonable_python(value.get_secret_value() if isinstance(value, SecretStr) else value))


if __name__ == "__main__":
    print(*{"commands": commands, "settings": settings}[sys.argv[1]](*sys.argv[2:]), sep="\n")
