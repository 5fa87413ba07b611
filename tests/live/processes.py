"""Running the command line, and watching processes."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

CSYNCD = [sys.executable, "-m", "csyncd"]
PATIENCE_S = 90
"""Far more than anything takes, so that a loaded machine fails no test."""

T = TypeVar("T")


def csyncd(*arguments: object, under: tuple[str, ...] = ()) -> subprocess.CompletedProcess[str]:
    command = [*under, *CSYNCD, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)


def eventually(look: Callable[[], T | None], within_s: float = PATIENCE_S) -> T:
    give_up_s = time.monotonic() + within_s
    while not (found := look()):
        assert time.monotonic() < give_up_s, "it never happened"
        time.sleep(0.05)
    return found


def is_alive(pid: int) -> bool:
    """An orphan that nobody has reaped yet is dead all the same."""
    try:
        os.kill(pid, 0)
        return not Path("/proc").is_dir() or ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


def chain(nodes: int, **keys: Any) -> dict[str, Any]:
    """A scenario that lasts for as long as any test needs it."""
    return {"topology": {"kind": "chain", "nodes": nodes}, "duration": "10h", "warmup": "1s"} | keys


def saved(scenario: dict[str, Any], folder: Path) -> Path:
    path = folder / "lab.yaml"
    path.write_text(json.dumps(scenario))
    return path


def events(folder: Path, name: str) -> list[dict[str, Any]]:
    lines = (folder / "events.jsonl").read_text().splitlines()
    return [event for event in map(json.loads, lines) if event["event"] == name]
