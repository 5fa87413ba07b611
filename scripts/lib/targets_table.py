"""Prints a Markdown table of C-sync's targets, each beside its figure.

A miss is in bold, and makes the exit status 1. The targets against insiders are left to
`csyncd attack` and `csyncd chaos`.
"""

import argparse
import math
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Final, NamedTuple

from target_runs import FIRST_SEED, Bench, Keys, Runs, observe

from csyncd import InputError
from csyncd.experiments.pool import Pool
from csyncd.results import BOUND_US
from csyncd.results.wording import number

ERROR: Final = "neighbour_error_us.mean"
WORST: Final = "neighbour_error_us.max"
POWER: Final = "power_mw.mean"
HUNGRIEST: Final = "power_mw.max"
BARRED: Final = "wrongly_blacklisted"
ROUND_S: Final = 4.2


class Row(NamedTuple):
    case: str
    target: str
    measured: str
    met: bool


def _span(values: list[float]) -> str:
    return "–".join(dict.fromkeys(number(end) for end in (min(values), max(values))))


def _time(seconds: float, unit: str = "s", unit_s: int = 1) -> str:
    return f"{number(seconds / unit_s)} {unit}" if math.isfinite(seconds) else "never"


def _ratios(ours: list[Runs], theirs: list[Runs], name: str) -> list[float]:
    return [one.mean(name) / other.mean(name) for one, other in zip(ours, theirs, strict=True)]


@dataclass
class Cases:
    bench: Bench
    options: argparse.Namespace

    def _lab(self, duration: str, **keys: object) -> Keys:
        topology = {"file": str(self.options.positions.absolute()), "range": 8.5}
        usual = {"topology": topology, "link": {"loss": 0.1}, "sample_every": "5s"}
        return usual | {"duration": duration} | keys

    def calm(self) -> Iterator[Row]:
        runs = self.bench.seeded(self._lab("30min"))
        error, power = runs.mean(ERROR), runs.mean(POWER)
        measured = f"{number(error)} µs, {number(power)} mW"
        yield Row("No fault, 30 min", "1.9 µs, 0.30 mW", measured, error <= 1.9 and power <= 0.3)

    def liar(self) -> Iterator[Row]:
        def lying(node: object, protocol: str) -> Keys:
            fault = {"at": "2min", "kind": "spike", "node": node, "offset": "10ms"}
            return self._lab("4min", protocol=protocol, faults=[fault], sample_every="500ms")

        roles = ("head", "bridge_head")
        runs = self.bench.each(lying(role, "csync") for role in roles * self.bench.seeds)
        rounds = runs.worst("faults.blacklist_s") / ROUND_S
        liars = [run.summary.ids[run.summary.faults[0].nodes[0]] for run in runs]
        rivals_ms = [
            self.bench.each(lying(node, protocol) for node in liars).worst(WORST) / 1000
            for protocol in ("gtsp", "ftsp", "pulsesync")
        ]
        yield Row(
            "A relay lies by 10 ms",
            "Blacklisted in 3 rounds",
            f"{number(rounds)} rounds; worst {number(runs.worst(WORST))} µs "
            f"(GTSP, FTSP, PulseSync: {_span(rivals_ms)} ms)",
            rounds <= 3 and not runs.worst(BARRED),
        )

    def outdoors(self) -> Iterator[Row]:
        trace = {"file": str(self.options.outdoors.absolute()), "start": "310min"}
        keys = self._lab(
            "40min",
            sample_every="2s",
            clock={"ppm_per_celsius2": -0.03, "curve_spread": 1 / 3},
            temperature=[trace | {"nodes": list(range(1, 28))}],
        )
        ours, gtsp, blind, blind_gtsp = (
            self.bench.seeded(keys | sensor | {"protocol": {"name": name, "compensate": True}})
            for sensor in ({}, {"thermometer": "none"})
            for name in ("csync", "gtsp")
        )
        worst, power, barred = ours.worst(WORST), ours.mean(POWER), ours.worst(BARRED)
        yield Row(
            "Half outdoors, 40 min",
            "Worst 60 µs, 0.35 mW",
            f"{number(worst)} µs (GTSP: {number(gtsp.worst(WORST))}), {number(power)} mW"
            + _blacklisted(barred),
            worst <= 60 and power <= 0.35 and not barred,
        )
        worst, barred = blind.worst(WORST), blind.worst(BARRED)
        ratio = worst / blind_gtsp.worst(WORST)
        measured = f"{number(ratio)}× ({number(worst)} µs){_blacklisted(barred)}"
        met = ratio <= 1.5 and not barred
        yield Row("The same, no thermometer", "1.5× GTSP's worst", measured, met)

    def hardware(self) -> Iterator[Row]:
        groups: dict[str, list[Keys]] = {
            "Jitter of 1, 5, 15 µs": [{"clock": {"jitter": f"{us}us"}} for us in (1, 5, 15)],
            "`walk_ppm` 0.05": [{"clock": {"walk_ppm": 0.05}}],
            "The other profiles": [
                {"hardware": name} for name in ("tmote-sky-32k", "cc2650", "nrf52840")
            ],
        }
        target = "1.1× PulseSync's error, 1.5× its power"
        for case, variants in groups.items():
            ours, theirs = (
                [self.bench.seeded(self._lab("10min", protocol=name, **each)) for each in variants]
                for name in ("csync", "pulsesync")
            )
            errors, powers = _ratios(ours, theirs, ERROR), _ratios(ours, theirs, POWER)
            barred = max(each.worst(BARRED) for each in ours)
            yield Row(
                case,
                target,
                f"{_span(errors)}×, {_span(powers)}×{_blacklisted(barred)}",
                max(errors) <= 1.1 and max(powers) <= 1.5 and not barred,
            )
            target = "Likewise"

    def periods(self) -> Iterator[Row]:
        def keys(name: str, period_s: float) -> Keys:
            # 96 rounds hold one re-clustering, and samples fall in every part of a round.
            warmup_s = max(120, 32 * period_s)
            return self._lab(
                f"{warmup_s + 96 * period_s:.1f}s",
                warmup=f"{warmup_s:.1f}s",
                sample_every=f"{period_s * 0.73:.3f}s",
                protocol={"name": name, "period": f"{period_s}s"},
            )

        periods_s = (1, 4.2, 15, 30, 120)
        ours, gtsp = (
            [self.bench.seeded(keys(name, each)) for each in periods_s]
            for name in ("csync", "gtsp")
        )
        powers, errors = [each.mean(POWER) for each in ours], _ratios(ours, gtsp, ERROR)
        falls = all(
            longer.worst(name) < shorter.worst(name)
            for shorter, longer in pairwise(ours)
            for name in (POWER, HUNGRIEST)
        )
        yield Row(
            "Periods of 1, 4.2, 15, 30, 120 s",
            "Power falls; 1.2× GTSP's error",
            f"{', '.join(map(number, powers))} mW; {_span(errors)}×",
            falls and max(errors) <= 1.2,
        )
        error, power = (ours[periods_s.index(15)].mean(name) for name in (ERROR, POWER))
        measured = f"{number(error)} µs, {number(power)} mW"
        yield Row("At 15 s", "2.4 µs, 0.22 mW", measured, error <= 2.4 and power <= 0.22)

    def alone(self) -> Iterator[Row]:
        keys: Keys = {"duration": "2h", "sample_every": "10s"}
        single = self.bench.seeded(keys | {"topology": {"positions": {1: [0, 0]}, "range": 10}})
        fault = {"at": "2min", "kind": "partition", "node": 4}
        cut = self.bench.seeded(
            keys | {"topology": {"kind": "clique", "nodes": 4}, "faults": [fault]}
        )
        powers = [single.worst(HUNGRIEST), cut.worst(HUNGRIEST)]
        spread_us = max(run.synced_spread_us for run in cut)
        yield Row(
            "A node alone, or cut off from three, 2 h",
            f"1 mW; within {BOUND_US:g} µs while “synced”",
            f"{' or '.join(map(number, powers))} mW; {number(spread_us)} µs",
            max(powers) <= 1 and spread_us <= BOUND_US,
        )

    def strangers(self) -> Iterator[Row]:
        positions = {1: [0, 0], 2: [10, 0], 3: [200, 0], 4: [210, 0]}
        meet_s = 1200

        def keys(hours: int, settings: Keys, random: Random) -> Keys:
            # How long the search takes depends on how far apart the two schedules are.
            late_s = random.uniform(60, 600)
            return {
                "topology": {"positions": positions, "range": 12},
                "link": {"loss": 0.1},
                "protocol": {"name": "csync", **settings},
                "duration": f"{meet_s + hours * 3600}s",
                "sample_every": "1min",
                "faults": [
                    {"kind": "kill", "node": [3, 4], "for": f"{late_s:.3f}s"},
                    {"at": f"{meet_s}s", "kind": "move", "node": 3, "to": [20, 0]},
                    {"at": f"{meet_s}s", "kind": "move", "node": 4, "to": [30, 0]},
                ],
            }

        for case, hours, settings, count in (
            ("Two pairs that never met", 24, {}, self.bench.seeds),
            ("The same, `meet_within: 1h`", 1, {"meet_within": "1h"}, 5 * self.bench.seeds),
        ):
            runs = self.bench.each(
                keys(hours, settings, Random(FIRST_SEED + n)) for n in range(count)
            )
            took_s = runs.worst("agreed_at_s") - meet_s
            measured = f"{_time(took_s, 'h', 3600)}, {number(runs.mean(POWER))} mW"
            met = math.isfinite(took_s) and runs.worst("time_bases") == 1
            yield Row(case, f"One time base in {hours} h", measured, met)

    def grenoble(self) -> Iterator[Row]:
        topology = {"file": str(self.options.grenoble.absolute()), "channel": 26}
        runs = self.bench.seeded(
            {"topology": topology, "duration": "15min", "warmup": "5min", "sample_every": "5s"}
        )
        took_s, power, bases = runs.worst("agreed_at_s"), runs.mean(POWER), runs.worst("time_bases")
        outcome = _time(took_s) if bases == 1 else f"{bases:.0f} time bases"
        yield Row(
            "Grenoble, channel 26, 15 min",
            "One time base in 5 min, 1 mW",
            f"{outcome}, {number(power)} mW",
            took_s <= 300 and bases == 1 and power <= 1,
        )

    def references(self) -> Iterator[Row]:
        one = self._lab("10min", sample_every="1s", nodes={"16": {"reference": True}})
        two = one | {"nodes": {"16, 42": {"reference": True}}}
        # Each fails in one run, as only one of them can be the one that is followed.
        failing = [two | {"faults": [{"at": "5min", "kind": "kill", "node": n}]} for n in (16, 42)]
        errors = [
            max(self.bench.seeded(keys).worst("reference_error_us.max") for keys in group)
            for group in ([one], failing)
        ]
        measured = "; ".join(f"{number(each)} µs" for each in errors)
        case = "One reference; two, of which one dies"
        yield Row(case, "30 µs from true time", measured, max(errors) <= 30)

    def graphs(self) -> Iterator[Row]:
        def keys(random: Random) -> Keys:
            nodes = random.randint(2, 100)
            degree = min(random.randint(3, 20), nodes - 1)
            return {
                "topology": {"kind": "random", "nodes": nodes, "degree": degree, "shuffle": True},
                "link": {"loss": 0.1},
                "protocol": {"name": "csync", "max_count": 16},
                "duration": "110s",
                "warmup": "30s",
                "sample_every": "2s",
            }

        runs = self.bench.each(keys(Random(FIRST_SEED + n)) for n in range(self.options.graphs))
        took_s, worst = runs.worst("agreed_at_s"), runs.worst(WORST)
        hops = max((each.hops for run in runs for each in run.summary.error_by_hops), default=0)
        yield Row(
            f"{len(runs)} random graphs, 2–100 nodes",
            f"Synced in 30 s, 5 hops, {BOUND_US:g} µs",
            f"{_time(took_s)}, {hops} hops, {number(worst)} µs",
            took_s <= 30 and hops <= 5 and worst <= BOUND_US,
        )


def _blacklisted(count: float) -> str:
    return f", {count:.0f} blacklisted" if count else ""


def _arguments() -> argparse.Namespace:
    names = [name for name in vars(Cases) if not name.startswith("_")]
    parser = argparse.ArgumentParser(prog="scripts/targets", description=__doc__)
    add = parser.add_argument
    add("positions", type=Path, help="the Intel Berkeley Lab's mote_locs.txt")
    add("outdoors", type=Path, help="outdoors_1F_temp.csv, of Elsts et al.")
    add("grenoble", type=Path, help="the 6TiSCH simulator's K7 trace of Grenoble")
    add("--cases", nargs="+", choices=names, default=names, help="by default, all")
    add("--seeds", type=int, default=3, help=f"how many, from {FIRST_SEED} up (3)")
    add("--graphs", type=int, default=200, help="how many random graphs (200)")
    add("--workers", type=int, help="by default, one for each core")
    add("--runs", type=Path, help="keep the runs here, and reuse those it holds")
    options = parser.parse_args()
    if min(options.seeds, options.graphs) < 1:
        parser.error("--seeds and --graphs must be at least 1")
    for path in (options.positions, options.outdoors, options.grenoble):
        if not path.is_file():
            parser.error(f"{path}: no such file")
    return options


def main() -> int:
    options, all_met = _arguments(), True
    with tempfile.TemporaryDirectory() as scratch, Pool(observe, options.workers) as pool:
        folder = options.runs or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        cases = Cases(Bench(pool, folder, options.seeds), options)
        print("| Case | Target | Measured |\n|---|---|---|")
        for name in options.cases:
            for case, target, measured, met in getattr(cases, name)():
                shown = measured if met else f"**{measured}**"
                print(f"| {case} | {target} | {shown} |", flush=True)
                all_met &= met
    return int(not all_met)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        sys.exit(f"scripts/targets: {error}")
