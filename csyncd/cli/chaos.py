"""`csyncd chaos`: a seeded campaign of random faults."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Final

import typer
from rich.table import Table
from rich.text import Text

from csyncd.chaos.campaign import Group, Report, add_outcome, judge_case, new_report, run_campaign
from csyncd.chaos.cases import make_case
from csyncd.chaos.referee import INVARIANTS, Invariant
from csyncd.cli import options
from csyncd.cli.output import EXIT_FAILED, EXIT_INTERRUPTED, plain, print_json, shell_word, warn
from csyncd.cli.progress import progress_bar
from csyncd.cli.tables import plain_console, plain_table
from csyncd.errors import InputError
from csyncd.results import new_run_folder
from csyncd.results.files import check_unused
from csyncd.results.wording import NOTHING, span_text
from csyncd.scenario import build_network, load_scenario, scenario_files
from csyncd.scenario.wording import counted

_MOST_LISTED: Final = 15
_FIGURES: Final = {
    "Most liars at once": "most_faulty",
    "Worst error, µs": "worst_error_us",
    "Longest past the bound, s": "longest_past_bound_s",
    "Most correct nodes blacklisted": "most_blacklisted",
    "Largest step back, µs": "largest_step_back_us",
    "Slowest recovery, s": "slowest_recovery_s",
}


def chaos(
    seeds: Annotated[
        int, typer.Option(metavar="N", min=1, max=10**8, help="How many cases to run.")
    ] = 100,
    seed: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=2**63, help="The first case's seed (1), or that of --replay."
        ),
    ] = None,
    scripted: Annotated[
        bool, typer.Option("--scripted", help="Draw only the scripted faults, and no insiders.")
    ] = False,
    overrides: options.SetOption = None,
    protocol: options.ProtocolOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to save failures. Default: a new one in runs/."),
    ] = None,
    workers: options.WorkersOption = None,
    replay: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="Check this one scenario, such as a saved failure."),
    ] = None,
    range_m: options.RangeOption = None,
    show: Annotated[
        bool, typer.Option("--show", help="Print the first case as a scenario, and run nothing.")
    ] = False,
    as_json: options.JsonOption = False,
) -> None:
    """Run random networks, losses and faults in virtual time, and check a protocol's promises.

    Each failure is saved as a scenario file. With --set protocol.defence=false, cases must fail.
    """
    settings = [*([f"protocol.name={protocol}"] if protocol else []), *(overrides or ())]
    first = 1 if seed is None else seed
    if replay is not None and (show or out):
        raise InputError("--replay only checks a scenario, so it takes neither --show nor --out")
    if replay is not None and scripted:
        raise InputError("--scripted is for a campaign: --replay runs the scenario's own faults")
    if replay is None and range_m is not None:
        raise InputError("--range is for --replay. For a campaign, --set the whole `topology`")
    if show:
        case, _ = make_case(first, settings, scripted=scripted)
        typer.echo(scenario_files(case)["scenario.yaml"], nl=False)
        return
    if replay is not None:
        report = _replay(replay, settings, seed, range_m)
    else:
        report = _campaign(range(first, first + seeds), settings, scripted, out, workers)
    if as_json:
        print_json(report.model_dump(mode="json"))
    else:
        _show(report)
    raise typer.Exit(EXIT_FAILED if report.failures else 0 if report.complete else EXIT_INTERRUPTED)


def _replay(source: str, settings: list[str], seed: int | None, range_m: float | None) -> Report:
    scenario = load_scenario(source, overrides=settings, seed=seed, range_m=range_m)
    network = build_network(scenario)
    if len(network.addresses) == 1:
        raise InputError(f"{source}: one node has nothing to synchronise with: give two or more")
    for note in network.notes:
        warn(note)
    report = new_report(scenario, range(scenario.seed, scenario.seed + 1), settings)
    add_outcome(report, scenario.seed, judge_case(scenario, network), None)
    return report


def _campaign(
    seeds: range, settings: list[str], scripted: bool, out: Path | None, workers: int | None
) -> Report:
    if out is not None:
        check_unused(out)
    with progress_bar("Running cases") as show:

        def progress(report: Report) -> None:
            show(_cases_done(report), len(seeds), f"Running cases, {len(report.failures):,} failed")

        show(0, len(seeds))
        folder = cache(lambda: out or new_run_folder("chaos"))
        return run_campaign(
            seeds, settings, folder, scripted=scripted, workers=workers, progress=progress
        )


def _cases_done(report: Report) -> int:
    return report.within.cases + report.outside.cases


def _show(report: Report) -> None:
    console, done = plain_console(), _cases_done(report)
    harmed = done - report.within.unharmed - report.outside.unharmed
    verdict = f"{len(report.failures):,} failed" if report.failures else "no promise was broken"
    if harmed:
        verdict += f"; correct nodes were harmed in {harmed:,}"
    cases = counted(done, "case") + ("" if report.complete else f" of {report.seeds:,}")
    colour = "red" if report.failures else "yellow" if harmed else "green"
    console.print(f"{cases}: {verdict}", style=f"bold {colour}")
    took = f", in {span_text(report.wall_s)}" if report.wall_s else ""
    console.print(f"From seed {report.first_seed}, {span_text(report.simulated_s)} simulated{took}")
    if len(report.promised) < len(INVARIANTS):
        fails = " or ".join(INVARIANTS[each] for each in report.promised)
        console.print(f"By what {plain(report.protocol)} promises, only {fails} fails a case.")
    console.print()
    console.print(_groups(report))
    for line in _failures(report):
        console.print(line, soft_wrap=True)


def _groups(report: Report) -> Table:
    groups = {"within": report.within, "outside": report.outside}
    if report.colluding.cases:
        groups["only by collusion"] = report.colluding
    table = plain_table("The assumptions", *groups)

    def figures(name: str) -> Iterator[str]:
        for value in (getattr(group, name) for group in groups.values()):
            yield f"{value:.2g}" if 0 < value < 10 else f"{value:,.0f}"

    table.add_row("Cases", *figures("cases"))
    table.add_row("  with several liars", *figures("with_several_faulty"))
    for assumption, count in report.broken_assumptions.items():
        table.add_row(f"  that broke assumption {assumption}", NOTHING, f"{count:,}")
    for harm, words in INVARIANTS.items():
        table.add_row(f"  with {words}", *(_harmed(group, harm) for group in groups.values()))
    table.add_section()
    for label, name in _FIGURES.items():
        table.add_row(label, *figures(name))
    return table


def _harmed(group: Group, harm: Invariant) -> Text:
    if failed := group.violations[harm]:
        return Text(f"{group.harmed[harm]:,} ({failed:,} failed)", "red")
    return Text(f"{group.harmed[harm]:,}")


def _failures(report: Report) -> Iterator[str]:
    if report.failures:
        yield ""
    for each in report.failures[:_MOST_LISTED]:
        side = "within" if each.within_assumptions else "outside"
        what = f"{each.invariant} at {each.t_s:g} s, {plain(each.detail)}"
        yield f"seed {each.seed} ({', '.join([side, *each.faults])}): {what}"
    if len(report.failures) > _MOST_LISTED:
        yield f"and {len(report.failures) - _MOST_LISTED:,} more"
    if saved := next((each.scenario for each in report.failures if each.scenario), None):
        yield f"\nSaved in {plain(saved.parent)}. To repeat the first:"
        yield f"  csyncd chaos --replay {shell_word(saved)}"
        yield f"  csyncd sim {shell_word(saved)}"
