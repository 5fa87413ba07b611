"""`csyncd paper`: the paper's experiments, beside the published numbers."""

import json
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import asdict
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Final

import typer

from csyncd.attack import contest
from csyncd.attack.campaign import Effort
from csyncd.cli import options
from csyncd.cli.output import EXIT_FAILED, plain, print_json, warn
from csyncd.cli.progress import progress_bar
from csyncd.cli.tables import print_table
from csyncd.errors import InputError
from csyncd.experiments.paper import ladder, reproduction, targets, trade_off
from csyncd.experiments.paper.contenders import AS_PUBLISHED, BASELINES
from csyncd.experiments.paper.published import NETWORKS
from csyncd.experiments.paper.trials import Findings, Trial, run_trials
from csyncd.experiments.plans import parse_seeds, split_values
from csyncd.results import new_run_folder
from csyncd.results.files import check_unused
from csyncd.scenario import Scenario, build_network, load_scenario
from csyncd.scenario.wording import counted, quoted
from csyncd.units import format_duration
from csyncd.view.document import Document, Table
from csyncd.view.page import write_document

_FORMAT: Final = 1
_WIDTH: Final = 80


class Exhibit(StrEnum):
    """The three exhibits of docs/results.md."""

    POWER = "power"
    ATTACK = "attack"
    LADDER = "ladder"


_DEFAULT_CASES: Final = 30


def paper(
    against_targets: Annotated[
        bool, typer.Option("--targets", help="Check C-sync against the project's targets instead.")
    ] = False,
    own_networks: Annotated[
        list[str] | None,
        typer.Option(
            "--network",
            metavar="SCENARIO",
            help="For --targets: a network of your own. Repeatable.",
        ),
    ] = None,
    range_m: options.RangeOption = None,
    baselines: Annotated[
        str | None,
        typer.Option(
            "--baselines",
            metavar="A,B",
            help="Of gtsp, ftsp, pulsesync and tsch. Default: gtsp; with --targets, all.",
        ),
    ] = None,
    exhibit: Annotated[
        Exhibit | None,
        typer.Option(
            help="Instead: error against power, the worst attack on each protocol, or the steps "
            "from csync-paper to csync."
        ),
    ] = None,
    cases: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=10**7,
            help=f"For --exhibit attack: cases for each protocol. Default: {_DEFAULT_CASES}.",
        ),
    ] = None,
    seeds: Annotated[
        str | None,
        typer.Option(
            metavar="N",
            help="How many seeds, or which: 10, 3-7 or 1,4,9. Default: 3, or 1 for the attack.",
        ),
    ] = None,
    duration: options.DurationOption = None,
    out: options.OutOption = None,
    workers: options.WorkersOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Repeat the experiments of the C-sync paper, and put the published numbers beside ours.

    It prints the tables, and writes them with the figures to paper.html.
    """
    if own_networks and not against_targets:
        raise InputError("--network needs --targets. To compare on your own, use `csyncd compare`")
    if range_m is not None and not own_networks:
        raise InputError("--range is for a --network of your own")
    if exhibit and (against_targets or baselines):
        raise InputError("--exhibit runs every protocol, and takes no --targets or --baselines")
    if cases and exhibit is not Exhibit.ATTACK:
        raise InputError("--cases is for --exhibit attack")
    seed_list = parse_seeds(seeds or ("1" if exhibit is Exhibit.ATTACK else "3"), first=1)
    findings = Findings()
    if exhibit is Exhibit.ATTACK:
        if len(seed_list) > 1:
            raise InputError("--exhibit attack takes one seed. For a longer search, raise --cases")
        effort = Effort(cases or _DEFAULT_CASES, shrinks=False, workers=workers)
        arenas = contest.arenas(seed_list[0], duration)
        folder = _make_folder(out)
        with progress_bar("Searching", "The page was not written.") as progress:
            reports = contest.search_all(arenas, folder, effort, progress)
        document = contest.document(reports, f"{counted(effort.cases, 'case')} for each protocol")
    else:
        own = _load_networks(own_networks or (), range_m)
        trials, write_up = _plan(exhibit, against_targets, baselines, own, seed_list, duration)
        folder = _make_folder(out)
        with progress_bar("Simulating", "Nothing was written.") as progress:
            findings = run_trials(trials, workers, progress)
        subtitle = counted(len(seed_list), "seed")
        if exhibit is None:
            subtitle += (
                f", {format_duration(trials[0].scenario.duration)} simulated for each network"
            )
        document = write_up(findings, subtitle=subtitle)

    tables = [asdict(each) for part in document.sections for each in _tables(part.blocks)]
    result = {
        "format": _FORMAT,
        "seeds": seed_list,
        "extent": document.subtitle,
        "tables": tables,
        "failures": findings.failures,
    }
    write_document(document, folder / "paper.html")
    figures = json.dumps({**result, "runs": findings.summaries()})
    (folder / "paper.json").write_text(figures, encoding="utf-8")
    if as_json:
        print_json({**result, "folder": str(folder)})
    else:
        _show(document)
        typer.echo(f"Tables and figures: {plain(folder / 'paper.html')}")
    for failure in findings.failures:
        warn(failure)
    raise typer.Exit(EXIT_FAILED if findings.failures else 0)


def _plan(
    exhibit: Exhibit | None,
    against_targets: bool,
    baselines: str | None,
    own: dict[str, Scenario],
    seeds: Sequence[int],
    duration: str | None,
) -> tuple[list[Trial], Callable[..., Document]]:
    """The runs, and what makes a page of their findings."""
    if exhibit is Exhibit.POWER:
        return trade_off.trials(seeds, duration), trade_off.document
    if exhibit is Exhibit.LADDER:
        return ladder.trials(seeds, duration), ladder.document
    if against_targets:
        protocols = ["csync", *_baselines(baselines or ",".join(BASELINES))]
        write_up = partial(targets.document, own_networks=list(own), protocols=protocols)
        return targets.trials(own, protocols, seeds, duration), write_up
    protocols = [AS_PUBLISHED, "csync", *_baselines(baselines or "gtsp")]
    trials = reproduction.trials(protocols, seeds, duration)
    return trials, partial(reproduction.document, protocols=protocols)


def _baselines(text: str) -> list[str]:
    names = split_values(text.lower())
    for name in names:
        if name not in BASELINES:
            raise InputError(f"--baselines: {quoted(name)} is not gtsp, ftsp, pulsesync or tsch")
    return names


def _load_networks(sources: Sequence[str], range_m: float | None) -> dict[str, Scenario]:
    networks: dict[str, Scenario] = {}
    for source in sources:
        scenario = load_scenario(source, range_m=range_m)
        if scenario.name in (*NETWORKS, *networks):
            raise InputError(f"--network {source}: the table has a {quoted(scenario.name)} already")
        for note in build_network(scenario).notes:
            warn(note)
        networks[scenario.name] = scenario
    return networks


def _make_folder(out: Path | None) -> Path:
    if out is None:
        return new_run_folder("paper")
    check_unused(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot write there: {error.strerror}") from None
    return out


def _tables(blocks: Sequence[object]) -> list[Table]:
    return [block for block in blocks if isinstance(block, Table)]


def _show(document: Document) -> None:
    typer.secho(f"{document.title}: {document.subtitle}", bold=True)
    typer.echo(textwrap.fill(document.lead, _WIDTH) + "\n")
    for section in document.sections:
        if tables := _tables(section.blocks):
            typer.secho(section.heading, bold=True)
            typer.echo(textwrap.fill(section.text, _WIDTH) + "\n")
            for table in tables:
                print_table(table.columns, table.rows)
