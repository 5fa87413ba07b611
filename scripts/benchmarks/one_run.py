"""Simulate one scenario, and print what it cost. Usage: one_run.py SCENARIO_JSON WRITE_FILES."""

import json
import resource
import sys
import tempfile
import time
from pathlib import Path

from csyncd.scenario import scenario_from_dict
from csyncd.sim import simulate

_CLOCKS = {"wall_s": time.perf_counter, "cpu_s": time.process_time}
_RUSAGE_UNITS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


def _now() -> dict[str, float]:
    return {name: clock() for name, clock in _CLOCKS.items()}


def main(scenario_json: str, write_files: str) -> None:
    scenario = scenario_from_dict(json.loads(scenario_json))
    built: dict[str, float] = {}

    def note_when_built(t_ns: int) -> None:
        if t_ns == 0:
            built.update(_now())

    with tempfile.TemporaryDirectory() as scratch:
        began = _now()
        out = Path(scratch, "run") if int(write_files) else None
        summary = simulate(scenario, out, progress=note_when_built)
        ended = _now()
    result = {
        **{name: ended[name] - built[name] for name in _CLOCKS},
        "setup": {name: built[name] - began[name] for name in _CLOCKS},
        "received": summary.frames.received,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RUSAGE_UNITS_PER_MB,
        "summary": summary.model_dump(exclude={"per_node"}),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
