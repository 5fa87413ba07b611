"""Runs C-sync in virtual time, and keeps what the tests look at."""

from itertools import pairwise

from csyncd.scenario import build_network, scenario_from_dict
from csyncd.sim import simulate

GRID = {"kind": "grid", "nodes": 25, "spacing": 10, "range": 15}


class Trial:
    def __init__(self, topology=GRID, duration="2min", warmup="25s", **scenario):
        self.instants, self.all_events = [], []
        scenario = scenario_from_dict(
            {"topology": topology, "duration": duration, "warmup": warmup, **scenario}
        )
        network = build_network(scenario)
        self.neighbours = {address: set() for address in network.addresses}
        for a, b in network.pairs():
            self.neighbours[a].add(b)
            self.neighbours[b].add(a)
        self.summary = simulate(scenario, observer=self, network=network)

    def on_sample(self, instant):
        self.instants.append(instant)

    def on_event(self, event):
        self.all_events.append(event)

    @property
    def worst_us(self):
        return self.summary.neighbour_error_us.max

    def events(self, name, **details):
        return [
            event
            for event in self.all_events
            if event.event == name and details.items() <= event.details.items()
        ]

    def at(self, t_s):
        return min(self.instants, key=lambda instant: abs(instant.t_s - t_s))

    def statuses(self, t_s=float("inf")):
        instant = self.at(min(t_s, self.instants[-1].t_s))
        return {reading.node: reading.status for reading in instant.readings}

    def with_role(self, role, t_s=float("inf")):
        return [node for node, status in self.statuses(t_s).items() if status.role == role]

    def root(self, t_s=float("inf")):
        (root,) = [node for node, status in self.statuses(t_s).items() if status.parent is None]
        return root

    def steps_back(self):
        """The nodes whose clock went backwards between two samples in which they were synced."""
        clocks = [
            {each.node: each.clock_ns for each in instant.readings if each.status.synced}
            for instant in self.instants
        ]
        return {
            node
            for before, after in pairwise(clocks)
            for node in before.keys() & after.keys()
            if after[node] <= before[node]
        }
