"""`csyncd attack`: a search for the worst that insiders can do."""

import math
from pathlib import Path
from typing import Annotated, Final, cast, get_args

import typer
from rich.text import Text

from csyncd.attack import Arena, Rules, default_limits, judge
from csyncd.attack.arena import ALL_POWERS, Placement
from csyncd.attack.campaign import Effort, default_folder, run_search
from csyncd.attack.meters import POWER_WINDOW_NS
from csyncd.cli import options
from csyncd.cli.output import EXIT_FAILED, EXIT_INTERRUPTED, plain, print_json, shell_word, warn
from csyncd.cli.progress import progress_bar
from csyncd.cli.tables import plain_console, print_paragraph, print_table
from csyncd.errors import InputError
from csyncd.protocols.naming import anchored
from csyncd.results.attack import HARMS, AttackReport, Figures, Harm
from csyncd.results.wording import NOTHING, clock_text, sentence, span_text
from csyncd.scenario import Scenario, build_network, load_scenario
from csyncd.scenario.wording import quoted, suggestion
from csyncd.units import MINUTE, SECOND, parse_duration
from csyncd.view.report import write_report

_LONGEST_LIE_NS: Final = 30 * MINUTE


def _listed(name: str, metavar: str, help_text: str) -> object:
    return typer.Option(name, metavar=metavar, help=f"{help_text} Repeatable.")


def attack(
    source: options.ScenarioArgument,
    cases: Annotated[
        int, typer.Option(metavar="N", min=1, max=10**7, help="How many cases to run.")
    ] = 300,
    stop_after: Annotated[
        str | None, typer.Option("--time", metavar="TIME", help="Start no case after this long.")
    ] = None,
    liars: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="The most insiders at once.")
    ] = 1,
    placement: Annotated[
        str,
        typer.Option(metavar="HOW", help="any; apart: no two are neighbours; together: all are."),
    ] = "any",
    connected: Annotated[
        bool, typer.Option("--connected", help="Only where the correct nodes stay connected.")
    ] = False,
    random_graphs: Annotated[
        float,
        typer.Option(metavar="SHARE", min=0, max=1, help="The share of cases on random graphs."),
    ] = 0,
    limit: Annotated[
        list[str] | None,
        _listed("--limit", "HARM=N", f"A limit, or none, on one of {', '.join(HARMS)}."),
    ] = None,
    without: Annotated[
        list[str] | None,
        _listed(
            "--without", "POWER", f"Any of {', '.join(ALL_POWERS)}, or a protocol's own attack."
        ),
    ] = None,
    own: Annotated[
        list[str] | None, _listed("--with", "CLASS", "Try your own attack too: file.py:Class.")
    ] = None,
    shrink: Annotated[bool, typer.Option(help="Cut each finding down to what matters.")] = True,
    replay: Annotated[
        bool, typer.Option("--replay", help="Measure SCENARIO as it is, and search nothing.")
    ] = False,
    duration: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The longest case. Default: 30 min past the warm-up."),
    ] = None,
    seed: options.SeedOption = None,
    protocol: options.ProtocolOption = None,
    overrides: options.SetOption = None,
    range_m: options.RangeOption = None,
    out: options.OutOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Search over who lies and how, for the most harm to the correct nodes.

    Repeat the command to resume a search, or with more --cases to take it further.
    """
    scenario = load_scenario(
        source,
        overrides=overrides or (),
        seed=seed,
        protocol=protocol,
        range_m=range_m,
        duration=duration,
    )
    limits = _limits(scenario, limit or [])
    if replay:
        if out:
            raise InputError("--replay writes nothing: for a run folder, use `csyncd sim`")
        raise _replay(scenario, limits, as_json=as_json)
    if placement not in get_args(Placement):
        known = suggestion(placement, get_args(Placement))
        raise InputError(f"--placement {quoted(placement)} is not known{known}")
    if math.isnan(random_graphs):
        raise InputError("--random-graphs: give a share from 0 to 1")
    if duration is None:
        # A warm-up that was not given grows with the run, so it takes two steps to find.
        scenario = load_scenario(scenario, duration=scenario.warmup + _LONGEST_LIE_NS)
        scenario = load_scenario(scenario, duration=scenario.warmup + _LONGEST_LIE_NS)
    rules = Rules(
        liars=liars,
        placement=cast(Placement, placement),
        connected=connected,
        random_graphs=random_graphs,
        without=tuple(word.strip() for each in without or () for word in each.split(",")),
        attacks=tuple(map(anchored, own or ())),
    )
    arena = Arena(scenario, rules)
    effort = Effort(cases, _seconds(stop_after), shrink, workers, scheduler)
    folder = out or default_folder(arena, limits)
    with progress_bar("Searching", "The same command resumes the search.") as show:
        report = run_search(arena, limits, folder, effort, show)
    page = write_report(folder)
    for warning in report.warnings:
        warn(warning)
    if as_json:
        print_json({**report.model_dump(mode="json"), "folder": str(folder)})
    else:
        _show(report, folder, page)
    if not report.complete and not report.violations:
        raise typer.Exit(EXIT_INTERRUPTED)
    raise typer.Exit(0 if report.held else EXIT_FAILED)


def _seconds(text: str | None) -> float | None:
    try:
        if text is not None and parse_duration(text) <= 0:
            raise ValueError("must be above 0")
        return None if text is None else parse_duration(text) / SECOND
    except ValueError as error:
        raise InputError(f"--time: {error}") from None


def _limits(scenario: Scenario, given: list[str]) -> Figures:
    limits = default_limits(scenario, build_network(scenario))
    for text in given:
        harm, _, value = (part.strip() for part in text.lower().partition("="))
        if harm not in HARMS:
            raise InputError(f"--limit {quoted(text)}: no such harm{suggestion(harm, HARMS)}")
        try:
            if value == "none":
                limits.pop(harm, None)
            elif 0 <= float(value) < math.inf:
                limits[harm] = float(value)
            else:
                raise ValueError
        except ValueError:
            raise InputError(f"--limit {quoted(text)}: give a number from 0 up, or none") from None
    return limits


def _figure(harm: Harm, value: float, limit: float | None) -> Text:
    return Text(HARMS[harm].text(value), "red" if limit is not None and value > limit else "")


def _limit_text(harm: Harm, limit: float | None) -> str:
    return NOTHING if limit is None else HARMS[harm].text(limit)


def _replay(scenario: Scenario, limits: Figures, *, as_json: bool) -> typer.Exit:
    with progress_bar("Simulating"):
        damage = judge(scenario)
    past = damage.past(limits)
    if as_json:
        head = {"cases": 1, "violations": int(bool(past)), "broken_limits": past}
        error = {"worst_error_us": damage.injuries["error_us"].value}
        print_json({**head, **error, "figures": damage.figures, "limits": limits})
    else:
        rows: list[list[Text | str]] = [
            [
                HARMS[harm].label,
                _figure(harm, value, limits.get(harm)),
                _limit_text(harm, limits.get(harm)),
            ]
            for harm, value in damage.figures.items()
        ]
        print_table(["Harm", "figure", "limit"], rows)
        # A short run understates power, which its sentence explains.
        is_short = scenario.duration - scenario.warmup < POWER_WINDOW_NS
        for harm, injury in damage.injuries.items():
            if harm in past or (harm == "power_mw" and is_short and injury.detail):
                typer.echo(plain(sentence(f"at {clock_text(injury.t_s)}, {injury.detail}")))
    if damage.void:
        warn(f"the run ended early: {damage.void}")
    return typer.Exit(EXIT_FAILED if past or damage.void else 0)


def _show(report: AttackReport, folder: Path, page: Path) -> None:
    plain_console().print(report.verdict, style="bold green" if report.held else "bold red")
    took = f"{span_text(report.simulated_s)} simulated in {span_text(report.cpu_s)} of CPU time"
    print_paragraph(f"{report.protocol} in {report.scenario}, against {report.rules}: {took}.")
    rows: list[list[Text | str]] = []
    for harm, measure in HARMS.items():
        limit = report.passed_when_calm.get(harm, report.limits.get(harm))
        worst = report.worst[harm].value if harm in report.worst else 0
        figures = [_figure(harm, value, limit) for value in (report.calm[harm], worst)]
        counts = [report.violations_by_harm.get(harm, 0), report.first_violation.get(harm)]
        shown = [NOTHING if each is None else f"{each:,}" for each in counts]
        rows.append([measure.label, _limit_text(harm, limit), *figures, *shown])
    print_table(["Harm", "limit", "no liar", "worst", "cases past", "first"], rows)
    for finding in report.findings:
        result = sentence(f"at {clock_text(finding.t_s)}, {finding.detail}")
        again = f"csyncd attack --replay {shell_word(folder / finding.scenario)}"
        print_paragraph(
            f"{HARMS[finding.harm].label}. {' '.join(finding.story)} {result}\n  {again}"
        )
    if not report.complete:
        typer.echo("Interrupted. The same command resumes the search.")
    typer.echo(f"Report: {plain(page)}")
