"""Applications that show the tests what a node sees."""

from functools import partial
from typing import Any, ClassVar

import numpy as np

from csyncd.apps import Application, AppSettings, Node, Reading
from csyncd.protocols.messages import Address, Message
from csyncd.results import Event, Instant, Summary
from csyncd.scenario import scenario_from_dict
from csyncd.sim import simulate
from csyncd.units import SECOND


class Silent(Application[AppSettings]):
    nodes: ClassVar[dict[int, Node]] = {}

    def __init__(self, node: Node, settings: AppSettings) -> None:
        super().__init__(node, settings)
        self.nodes[node.address] = node

    def start(self) -> None:
        self.node.report("started")


class Alarm(Application[AppSettings]):
    """Rings at the same two instants on every node, and at one that has passed."""

    def start(self) -> None:
        for at_ns in (0, 50 * SECOND, 100 * SECOND):
            self.node.set_timer(at_ns, partial(self.ring, at_ns))

    def ring(self, at_ns: int) -> None:
        self.node.report("ring", at_ns=at_ns, late_ns=self.node.now().time_ns - at_ns)


class Note(Message):
    kind = 250
    number: Address


class Listener(Application[AppSettings]):
    messages = (Note,)

    def start(self) -> None:
        self.node.listen(True)

    def on_message(self, sender: int, message: Message, began: Reading) -> None:
        self.node.report("heard", target=sender, **message.model_dump())


class Talker(Listener):
    """Node 1 offers 40 notes at once."""

    def start(self) -> None:
        super().start()
        if self.node.address == 1:
            self.node.set_timer(40 * SECOND, self.talk)

    def talk(self) -> None:
        self.node.report("queued", count=sum(self.node.send(Note(number=n)) for n in range(40)))


class Run:
    """A simulated run, with its events and each sample's true error beside the claimed bound."""

    def __init__(self, app: Any, **keys: Any) -> None:
        self.events: list[Event] = []
        self.errors_and_bounds_us: list[tuple[float, float]] = []
        Silent.nodes.clear()
        if isinstance(app, type):
            app = f"{app.__module__}:{app.__name__}"
        defaults = {"topology": {"kind": "chain", "nodes": 4}, "duration": "2min"}
        scenario = scenario_from_dict({**defaults, "app": app, **keys})
        self.summary: Summary = simulate(scenario, observer=self)

    def named(self, name: str) -> list[Event]:
        return [event for event in self.events if event.event == name]

    def on_event(self, event: Event) -> None:
        self.events.append(event)

    def on_sample(self, instant: Instant) -> None:
        errors_us = dict(zip(instant.addresses.tolist(), instant.center_us, strict=True))
        for reading in instant.readings:
            error_us = errors_us[reading.node]
            if reading.status.synced and Silent.nodes and not np.isnan(error_us):
                time_ns, bound_ns = Silent.nodes[reading.node].now()
                assert time_ns == reading.clock_ns
                assert bound_ns is not None
                self.errors_and_bounds_us.append((error_us, bound_ns / 1000))
