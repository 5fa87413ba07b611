"""`csyncd report`: one self-contained HTML file for a run, a comparison or a sweep."""

import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from csyncd.cli.options import JsonOption
from csyncd.cli.output import plain, print_json, warn
from csyncd.errors import InputError
from csyncd.view.report import write_report


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="RUN_DIR", help="The folder of a run, comparison or sweep.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write here, in place of RUN_DIR/report.html."),
    ] = None,
    show: Annotated[bool, typer.Option("--open", help="Open the report in a browser.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a report that needs no other file and no network.

    The run may have been cut short, or still be going.
    """
    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: give a file name that ends in .html")
    path = write_report(folder, out)
    if as_json:
        print_json({"report": str(path)})
    else:
        typer.echo(f"Report: {plain(path)}")
    if show and not webbrowser.open(path.resolve().as_uri()):
        warn("no browser was found to open it in")
