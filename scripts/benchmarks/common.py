"""What the rows share: their options, their results, and a fresh process for each measurement."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

HERE = Path(__file__).parent


class CannotMeasureError(Exception):
    """Something that a row needs is missing. The text says what."""


@dataclass(frozen=True)
class Options:
    scratch: Path
    positions: Path | None
    clock: Literal["wall_s", "cpu_s"]
    repeats: int
    quick: bool
    daemons: int

    def lab(self) -> tuple[str, dict[str, Any]]:
        """The name and the topology of the 54-node network."""
        if self.positions:
            return "the Intel lab", {"file": str(self.positions.absolute()), "range": 8.5}
        return "54 random nodes (no Intel lab file)", {"kind": "random", "nodes": 54, "degree": 6.3}


class Figure(NamedTuple):
    """One line of the result. It has a target if it has a limit."""

    name: str
    value: float | None
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.value is not None and self.value >= self.at_least
        if self.at_most is not None:
            return self.value is not None and self.value <= self.at_most
        return None


def grid(nodes: int) -> dict[str, Any]:
    return {"kind": "grid", "nodes": nodes, "spacing": 10, "range": 15}


def measure(*command: object) -> dict[str, Any]:
    """Run a command that prints JSON."""
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        raise CannotMeasureError(f"{command[0]} failed: {done.stderr.strip()[-500:]}")
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def simulated(scenario: dict[str, Any], *, files: bool = False) -> dict[str, Any]:
    """Simulate in a process of its own, so that its peak memory is this run's."""
    return measure(sys.executable, HERE / "one_run.py", json.dumps(scenario), int(files))
