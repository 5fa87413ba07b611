"""`csyncd sim`: one run in virtual time."""

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from csyncd.cli import options
from csyncd.cli.output import plain, warn
from csyncd.cli.summary import show_summary
from csyncd.results import new_run_folder
from csyncd.scenario import build_network, load_scenario
from csyncd.sim import simulate
from csyncd.units import format_duration

_EXIT_INTERRUPTED = 130


def sim(
    source: options.ScenarioArgument,
    out: options.OutOption = None,
    seed: options.SeedOption = None,
    duration: options.DurationOption = None,
    protocol: options.ProtocolOption = None,
    overrides: options.SetOption = None,
    range_m: options.RangeOption = None,
    pcap: options.PcapOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Run a scenario in virtual time, write its run folder, and print the summary.

    One seed always gives the same samples and events.
    """
    scenario = load_scenario(
        source,
        overrides=overrides or (),
        seed=seed,
        duration=duration,
        protocol=protocol,
        range_m=range_m,
    )
    network = build_network(scenario)
    for note in network.notes:
        warn(note)
    folder = out or new_run_folder(scenario.name)
    title = f"Simulating {len(network.addresses):,} nodes for {format_duration(scenario.duration)}"
    try:
        with _progress_bar() as bar:
            task = bar.add_task(title, total=scenario.duration)
            summary = simulate(
                scenario,
                folder,
                pcap=pcap,
                progress=lambda t_ns: bar.update(task, completed=t_ns),
                network=network,
            )
    except KeyboardInterrupt:
        typer.echo(f"Interrupted. The run so far is in {plain(folder)}", err=True)
        raise typer.Exit(_EXIT_INTERRUPTED) from None
    raise typer.Exit(show_summary(summary, folder, as_json=as_json))


def _progress_bar() -> Progress:
    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
        disable=not console.is_terminal,
    )
