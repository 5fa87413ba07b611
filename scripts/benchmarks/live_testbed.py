"""One measurement of a live testbed, for Linux, printed as JSON. testbed.py holds the targets.

It moves into a network namespace of its own where the system allows one.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random
from typing import Any

import csyncd
from csyncd.live.client import Client, find_testbed

CSYNCD = [sys.executable, "-m", "csyncd"]
IN_NAMESPACE = "CSYNCD_BENCH_IN_NAMESPACE"
BOOT_S = 30
"""By then C-sync has clustered, and its radios sleep."""
HOPELESSLY_BEHIND_S = 5

Figures = dict[str, Any]


def _random_network(nodes: int, seconds: float) -> dict[str, Any]:
    topology = {"kind": "random", "nodes": nodes, "degree": 8}
    return {"topology": topology, "duration": f"{seconds}s"}


@contextmanager
def _testbed(keys: dict[str, Any], speed: float = 1.0) -> Iterator[tuple[Client, float]]:
    """A testbed from `csyncd up -d`, and the seconds from that command until its time began."""
    name = f"bench-{os.getpid()}"
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "bench.yaml")
        scenario.write_text(json.dumps(keys))
        options = ["-d", "--name", name, "--out", f"{folder}/run", "--speed", str(speed)]
        began_s = time.monotonic()
        subprocess.run([*CSYNCD, "up", scenario, *options], check=True, stdout=subprocess.DEVNULL)
        client = find_testbed(name)
        try:
            while not client.status().t_s:
                time.sleep(0.2)
            yield client, time.monotonic() - began_s
        finally:
            if client.answers():
                client.down()


def _stat(pid: int) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def _parent(pid: int) -> int:
    return int(_stat(pid)[1])


def _cpu_s(pid: int) -> float:
    return sum(map(int, _stat(pid)[11:13])) / os.sysconf("SC_CLK_TCK")


def _memory_mb(pid: int, kind: str = "Pss") -> float:
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{kind}:")) / 1000


def _descriptors(pid: int) -> int:
    return len(list(Path(f"/proc/{pid}/fd").iterdir()))


def _children(parent: int) -> int:
    count = 0
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            count += _parent(int(entry.name)) == parent
        except OSError:
            continue
    return count


def _daemons(client: Client) -> list[int]:
    return [node.pid for node in client.status().nodes if node.pid]


def _wait_until(client: Client, t_s: float, most_behind_s: float = math.inf) -> None:
    while (status := client.status()).t_s < t_s and status.most_behind_s <= most_behind_s:
        time.sleep(min((t_s - status.t_s) / status.speed, 5))


def scale(nodes: int = 250, seconds: float = 180, positions: str | None = None) -> Figures:
    """C-sync in real time, beside the simulator. `positions` are joined within 8.5 m."""
    keys = _random_network(nodes, seconds * 2) | {"warmup": f"{max(seconds / 3, BOOT_S):.0f}s"}
    if positions:
        keys["topology"] = {"file": str(Path(positions).absolute()), "range": 8.5}
    with _testbed(keys) as (client, up_s):
        daemons = _daemons(client)
        cpu_s = []
        for until_s in (BOOT_S, seconds):
            _wait_until(client, until_s, most_behind_s=HOPELESSLY_BEHIND_S)
            cpu_s.append(sum(map(_cpu_s, daemons)))
        status = client.status()
        pss_mb = statistics.fmean(map(_memory_mb, daemons))
        live = client.down()["summary"]
    figures = {
        "nodes": len(daemons),
        "up_s": up_s,
        "pss_mb": pss_mb,
        "most_behind_s": status.most_behind_s,
        "late_percent": 100 * live["frames"]["late"] / max(live["frames"]["received"], 1),
    }
    if status.t_s < seconds:
        return figures
    as_long = keys | {"duration": f"{live['duration_s']:.3f}s"}
    simulated = csyncd.simulate(csyncd.scenario_from_dict(as_long))
    return figures | {
        "boot_cpu_s": cpu_s[0],
        "cores": (cpu_s[1] - cpu_s[0]) / (seconds - BOOT_S),
        "error_us": live["neighbour_error_us"]["mean"],
        "simulated_error_us": simulated.neighbour_error_us.mean,
        "power_mw": live["power_mw"]["mean"],
        "simulated_power_mw": simulated.power_mw.mean,
    }


def _footprint(client: Client) -> Figures:
    def heap_mb(*pids: int) -> float:
        """Unlike PSS, this does not move when other processes map the same libraries."""
        return round(statistics.fmean(_memory_mb(pid, "Anonymous") for pid in pids), 2)

    daemons = _daemons(client)
    fork_server = _parent(daemons[0])
    controller = _parent(fork_server)
    return {
        "t_s": round(client.status().t_s),
        "processes": _children(fork_server),
        "descriptors": sum(map(_descriptors, [controller, fork_server, *daemons])),
        "controller_heap_mb": heap_mb(controller),
        "fork_server_heap_mb": heap_mb(fork_server),
        "daemon_heap_mb": heap_mb(*daemons),
    }


def soak(nodes: int = 54, minutes: float = 20, speed: float = 1.0, every_s: float = 10) -> Figures:
    """Kill and start a node every `every_s`, or with 0 never. Compares a tenth of it with all."""
    seconds, dice, restarts = minutes * 60, Random(1), 0
    with _testbed(_random_network(nodes, seconds * 2), speed) as (client, _):
        footprints = []
        for until_s in (seconds / 10, seconds):
            while every_s and (restarts + 1) * every_s < until_s:
                restarts += 1
                _wait_until(client, restarts * every_s)
                node = dice.randint(1, nodes)
                client.inject("kill", [node], {})
                client.inject("start", [node], {})
            _wait_until(client, until_s)
            footprints.append(_footprint(client))
        daemons = _daemons(client)
    return {
        "restarts": restarts,
        "after_a_tenth": footprints[0],
        "at_the_end": footprints[1],
        "left_after_down": sum(Path(f"/proc/{pid}").exists() for pid in daemons),
    }


def memory(nodes: int = 54, minutes: float = 30, speed: float = 10.0) -> Figures:
    """A run ten times as long, with no fault."""
    return soak(nodes, minutes, speed, every_s=0)


def commands(nodes: int = 54, repeats: int = 9) -> Figures:
    """The median wall time of `--help`, and of `status` on a running testbed."""

    def median_s(*arguments: str) -> float:
        times_s = []
        for _ in range(repeats):
            began_s = time.monotonic()
            subprocess.run([*CSYNCD, *arguments], check=True, capture_output=True)
            times_s.append(time.monotonic() - began_s)
        return round(statistics.median(times_s), 3)

    with _testbed(_random_network(nodes, 600)) as (client, _):
        status_s = median_s("status", "--name", client.record.name)
    return {"help_s": median_s("--help"), "status_s": status_s}


def _enter_own_network() -> None:
    unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    if os.environ.get(IN_NAMESPACE):
        return
    try:
        subprocess.run([*unshare, "ip", "link", "set", "lo", "up"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("No network namespace is to be had: using this host's loopback.", file=sys.stderr)
        return
    os.environ[IN_NAMESPACE] = "1"
    script = 'ip link set lo up && exec "$@"'
    os.execvp("unshare", [*unshare, "sh", "-c", script, "sh", sys.executable, *sys.argv])


def main() -> None:
    benchmarks = {each.__name__: each for each in (scale, soak, memory, commands)}
    parser = argparse.ArgumentParser(description="The live testbed's benchmarks.")
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--nodes", type=int)
    parser.add_argument("--seconds", type=float, help="for scale")
    parser.add_argument("--positions", help="for scale: a file, in place of a random network")
    parser.add_argument("--minutes", type=float, help="for soak and memory, in emulated time")
    parser.add_argument("--speed", type=float, help="for soak and memory")
    given = {key: value for key, value in vars(parser.parse_args()).items() if value is not None}
    _enter_own_network()
    print(json.dumps(benchmarks[given.pop("benchmark")](**given), indent=2))


if __name__ == "__main__":
    main()
