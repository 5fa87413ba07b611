"""The live testbed's rows: what live_testbed.py measures, beside its targets."""

import sys
from collections.abc import Iterator
from typing import Any

from benchmarks.common import HERE, Figure, Options, measure


def _live(*arguments: object) -> dict[str, Any]:
    return measure(sys.executable, HERE / "live_testbed.py", *arguments)


def _ratio(ours: float | None, reference: float | None) -> float | None:
    return ours / reference if ours and reference else None


def _beside_simulator(options: Options, up_within_s: int, *network: object) -> list[Figure]:
    run = _live("scale", "--seconds", 90 if options.quick else 180, *network)
    error = _ratio(run["error_us"], run["simulated_error_us"])
    power = _ratio(run["power_mw"], run["simulated_power_mw"])
    return [
        Figure(f"{run['nodes']} daemons are up after", run["up_s"], "s", at_most=up_within_s),
        Figure("memory of a daemon (PSS)", run["pss_mb_mean"], "MB", at_most=10),
        Figure("load of all daemons", run["daemon_cores"], "cores"),
        Figure("behind real time at the end", run["behind_s_at_end"], "s", at_most=3),
        Figure("frames late", run["late_percent"], "%", at_most=1),
        Figure("mean neighbour error", run["error_us"], "µs"),
        Figure("the same over the simulator's", error, "×", at_most=1.5),
        Figure("mean power over the simulator's", power, "×", at_most=1.5),
    ]


def lab(options: Options) -> Iterator[Figure]:
    """The Intel lab as 54 daemons for 3 min, beside the simulator."""
    network = ("--positions", options.positions) if options.positions else ("--nodes", 54)
    yield from _beside_simulator(options, 5, *network)


def daemons(options: Options) -> Iterator[Figure]:
    """250 daemons in real time, then more or fewer to find how many hold."""
    first, *others = options.daemons
    figures = _beside_simulator(options, 10, "--nodes", first)
    yield from figures
    rising = _all_met(figures)
    held = first if rising else 0
    for nodes in sorted((n for n in others if (n > first) == rising), reverse=not rising):
        figures = _beside_simulator(options, 10, "--nodes", nodes)
        # Here a miss is part of the answer, not a failure.
        yield from (figure._replace(at_most=None) for figure in figures)
        if _all_met(figures):
            held = nodes
        if _all_met(figures) != rising:
            break
    yield Figure("the largest count that held, of those tried", held, "daemons")


def _all_met(figures: list[Figure]) -> bool:
    return all(figure.met is not False for figure in figures)


def _growth(run: dict[str, Any]) -> Iterator[Figure]:
    early, late = run["after_a_tenth"], run["at_the_end"]
    # A daemon's heap is mostly inherited, so a ratio would hide its own growth.
    for part, allowed_mb in ("daemon", 1), ("fork_server", 1), ("controller", 5):
        gained_mb = late[f"{part}_heap_mb"] - early[f"{part}_heap_mb"]
        name = f"heap that a {part.replace('_', ' ')} gained, {early['t_s']} s to {late['t_s']} s"
        yield Figure(name, gained_mb, "MB", at_most=allowed_mb)
    # The connection that asked for the status may or may not have closed yet.
    yield Figure("sockets and files gained", late["descriptors"] - early["descriptors"], at_most=2)
    yield Figure("processes gained", late["processes"] - early["processes"], at_most=0)
    yield Figure("daemons left after `down`", run["left_after_down"], at_most=0)


def memory(options: Options) -> Iterator[Figure]:
    """54 daemons over a run ten times as long, at ten times real time."""
    return _growth(_live("memory", "--minutes", 10 if options.quick else 30))


def churn(options: Options) -> Iterator[Figure]:
    """54 daemons for 20 min, one killed and started every 10 s."""
    return _growth(_live("soak", "--minutes", 3 if options.quick else 20))


def commands(options: Options) -> Iterator[Figure]:
    """How long `csyncd --help` and `csyncd status` take."""
    run = _live("commands")
    yield Figure("csyncd --help", run["help_s"], "s", at_most=0.3)
    yield Figure("csyncd status, 54 nodes", run["status_s"], "s", at_most=0.3)
