"""The live testbed's rows. This process is the controller. Memory is read from Linux's /proc."""

import asyncio
import os
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.common import CannotMeasureError, Figure, Options, grid, simulated
from csyncd import Testbed

_CHURN_EVERY_S = 10


class Census(NamedTuple):
    """This process and all that descend from it."""

    processes: int
    descriptors: int
    daemon_mb: float
    controller_mb: float


def _memory_mb(pid: int, field: str) -> float:
    rollup = Path(f"/proc/{pid}/smaps_rollup")
    if not rollup.exists():
        raise CannotMeasureError(f"{rollup} is missing: a daemon died, or this is not Linux")
    line = next(line for line in rollup.read_text().splitlines() if line.startswith(f"{field}:"))
    return int(line.split()[1]) / 1024


def _family(pid: int) -> list[int]:
    members = [pid]
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(FileNotFoundError, ProcessLookupError):  # A thread may end meanwhile.
            for child in listing.read_text().split():
                members += _family(int(child))
    return members


async def _census(testbed: Testbed) -> Census:
    daemons = [node.pid for node in (await testbed.status()).nodes if node.running and node.pid]
    family = _family(os.getpid())
    return Census(
        processes=len(family),
        descriptors=sum(len(list(Path(f"/proc/{pid}/fd").iterdir())) for pid in family),
        daemon_mb=fmean(_memory_mb(pid, "Pss") for pid in daemons),
        controller_mb=_memory_mb(os.getpid(), "Rss"),
    )


async def _crowd(options: Options, nodes: int) -> list[Figure]:
    seconds = 90 if options.quick else 180
    scenario = {"topology": grid(nodes), "duration": f"{seconds}s"}
    began_s = time.perf_counter()
    async with Testbed(scenario, options.scratch / f"daemons-{nodes}") as testbed:
        up_s = time.perf_counter() - began_s
        await testbed.run_for(seconds - 10)
        census = await _census(testbed)
        summary = await testbed.wait()
    frames, live_us = summary.frames, summary.neighbour_error_us.mean
    late = 100 * frames.late / max(frames.received + frames.lost + frames.collided, 1)
    simulated_us = simulated(scenario)["summary"]["neighbour_error_us"]["mean"]
    ratio = live_us / simulated_us if live_us and simulated_us else None
    return [
        Figure(f"{nodes} daemons are up after", up_s, "s", at_most=10),
        Figure("memory of a daemon (PSS)", census.daemon_mb, "MB", at_most=10),
        Figure("frames late", late, "%", at_most=1),
        Figure("mean neighbour error", live_us, "µs"),
        Figure("the same over the simulator's", ratio, "×", at_most=1.5),
    ]


def daemons(options: Options) -> Iterator[Figure]:
    """250 daemons in real time, then more until a limit is missed."""
    held = 0
    for place, nodes in enumerate(options.daemons):
        figures = asyncio.run(_crowd(options, nodes))
        for figure in figures:
            # Past the first count, a miss is the answer that is looked for.
            yield figure._replace(at_most=None) if place else figure
        if any(figure.met is False for figure in figures):
            break
        held = nodes
    yield Figure("the largest count that held, of those tried", held, "daemons")


async def _churn(options: Options, seconds: int) -> tuple[Census, Census]:
    scenario = {"topology": options.lab()[1], "duration": f"{seconds + 60}s"}
    dice, early = random.Random(1), None
    async with Testbed(scenario, options.scratch / "churn") as testbed:
        nodes = [node.id for node in (await testbed.status()).nodes]
        for due_s in range(_CHURN_EVERY_S, seconds + 1, _CHURN_EVERY_S):
            node = dice.choice(nodes)
            await testbed.kill(node)
            await testbed.run_for(2)
            await testbed.start(node)
            await testbed.run_for(due_s - (await testbed.status()).t_s)
            if early is None and due_s >= seconds / 10:
                early = await _census(testbed)
        late = await _census(testbed)
    return early or late, late


def churn(options: Options) -> Iterator[Figure]:
    """54 daemons for 20 min, one killed and started every 10 s: leaks, and memory over time."""
    minutes = 5 if options.quick else 20
    early, late = asyncio.run(_churn(options, 60 * minutes))
    span = f"{minutes} min over {minutes / 10:g} min"
    yield Figure("memory of a daemon (PSS)", late.daemon_mb, "MB")
    yield Figure(f"the same, {span}", late.daemon_mb / early.daemon_mb, "×", at_most=1.1)
    yield Figure("memory of the controller (RSS)", late.controller_mb, "MB")
    yield Figure(f"the same, {span}", late.controller_mb / early.controller_mb, "×", at_most=1.1)
    # The connection that asked for the status may or may not have closed yet.
    yield Figure("sockets and files gained", late.descriptors - early.descriptors, at_most=2)
    yield Figure("processes gained", late.processes - early.processes, at_most=0)


def _command_s(*arguments: str) -> float:
    began_s = time.perf_counter()
    subprocess.run([sys.executable, "-m", "csyncd", *arguments], capture_output=True, check=True)
    return time.perf_counter() - began_s


async def _status_s(options: Options) -> float:
    scenario = {"topology": options.lab()[1]}
    async with Testbed(scenario, options.scratch / "status") as testbed:
        await testbed.run_for(2)
        return sorted(_command_s("status", "--name", testbed.name) for _ in range(9))[4]


def commands(options: Options) -> Iterator[Figure]:
    """How long `csyncd --help` and `csyncd status` take: the median of nine."""
    yield Figure(
        "csyncd --help", sorted(_command_s("--help") for _ in range(9))[4], "s", at_most=0.3
    )
    yield Figure("csyncd status, 54 nodes", asyncio.run(_status_s(options)), "s", at_most=0.3)
