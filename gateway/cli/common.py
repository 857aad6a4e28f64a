"""What the commands share: their common options. It imports little, so that --help is quick."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_SITE = Path("site")

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="[default: standard output]")]
Encoding = Annotated[str | None, typer.Option(help="The file's text encoding, where it does not say.")]
Period = Annotated[str | None, typer.Option(metavar="TIME", help="Without an offset, in the site's time zone.")]
OfHospital = Annotated[str | None, typer.Option(help="For gate, admissions, doctor and hospital_admin.")]
OfAgency = Annotated[str | None, typer.Option(help="For agency_admin.")]
Password = Annotated[
    str | None, typer.Option(envvar="EDXL_GATEWAY_KEY_PASSWORD", help="Of a PKCS#12 file or an encrypted key.")
]
# Lets a negative coordinate through as an argument.
NEGATIVE_NUMBERS = {"ignore_unknown_options": True}


def group(summary: str = "") -> typer.Typer:
    return typer.Typer(
        help=summary or None,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def site_folder(context: typer.Context) -> Path:
    folder: Path = context.obj or DEFAULT_SITE
    return folder
