"""A recorder on a chain of four nodes, fed by hand."""

import pytest

from csyncd.protocols.api import Status
from csyncd.results import Reading, Recorder
from csyncd.scenario import build_network, scenario_from_dict
from csyncd.units import SECOND, US


class Bench:
    def __init__(self, out=None, runtime="sim", **keys):
        scenario = scenario_from_dict(
            {
                "protocol": "beacon",
                "topology": {"kind": "chain", "nodes": 4},
                "duration": "300s",
                "warmup": "2s",
                **keys,
            }
        )
        self.recorder = Recorder(scenario, build_network(scenario), out, runtime=runtime)

    def sample(self, t_s, offsets_us, unsynced=(), power_mw=1.0):
        """Node 1 is the center. An offset of None is a node that is down."""
        readings = [
            Reading(
                node,
                t_s * SECOND + offset_us * US,
                Status(node not in unsynced, "member", 1, 1, node - 1, node - 1 or None),
                power_mw * node * t_s,
            )
            for node, offset_us in enumerate(offsets_us, start=1)
            if offset_us is not None
        ]
        return self.recorder.sample(t_s * SECOND, readings)

    def event(self, t_s, node, event, **details):
        self.recorder.event(round(t_s * SECOND), node, event, **details)


@pytest.fixture
def bench():
    made = []

    def make(*arguments, **keys):
        made.append(Bench(*arguments, **keys))
        return made[-1]

    yield make
    for each in made:
        each.recorder.close()
