"""Whom a fault strikes and when, against a stage that only takes notes."""

from dataclasses import replace

import pytest

from csyncd.errors import InputError
from csyncd.faults.director import Director
from csyncd.faults.order import Order
from csyncd.faults.spec import KINDS, parse_fault
from csyncd.protocols.api import Status
from csyncd.protocols.csync import CSync
from csyncd.scenario import Link, LinkChange, build_network, scenario_from_dict
from csyncd.units import SECOND

ROLES = {1: "head", 2: "bridge_head", 3: "head", 4: "member", 5: "member"}


class Stage:
    def __init__(self):
        self.running = {node: Status(True, role, center=1) for node, role in ROLES.items()}
        self.calls = []

    def statuses(self):
        return self.running

    def kill(self, node):
        self.calls.append(("kill", node))
        self.running.pop(node, None)

    def start(self, node):
        self.calls.append(("start", node))
        self.running[node] = Status(False)

    def order(self, node, order):
        self.calls.append(("begin" if order.active else "end", node))

    def relink(self, changes):
        self.calls += changes


class Log(list):
    def event(self, t_ns, node, event, /, **details):
        self.append((t_ns // SECOND, node, event))

    def relink(self, t_ns, changes):
        pass


def direct(*faults, changes=()):
    network = build_network(scenario_from_dict({"topology": {"kind": "chain", "nodes": 5}}))
    stage, log = Stage(), Log()
    parsed = [parse_fault(fault) for fault in faults]
    director = Director(
        parsed, replace(network, changes=changes), stage, log, seed=1, protocol=CSync
    )
    return director, stage, log


def play(director):
    while (due_ns := director.next_due()) is not None:
        director.advance(due_ns)


def inject(director, kind, **keys):
    return director.inject(parse_fault({"kind": kind, **keys}), SECOND)


@pytest.mark.parametrize(
    ("node", "struck"),
    [("center", (1,)), ("head", (3,)), ("bridge_head", (2,)), (["member", "member", 1], (1, 4, 5))],
)
def test_a_role_is_one_node_that_has_it(node, struck):
    assert inject(direct()[0], "spike", node=node).nodes == struck


def test_a_second_fault_on_a_role_prefers_a_correct_node():
    director, _, _ = direct()
    assert {inject(director, kind, node="member").nodes for kind in ("spike", "mute")} == {
        (4,),
        (5,),
    }


def test_an_empty_role_is_an_error_when_injected_and_an_event_when_scheduled():
    director, stage, log = direct({"at": "5s", "kind": "kill", "node": "bridge"})
    with pytest.raises(InputError, match="no running node has the role 'bridge'"):
        inject(director, "kill", node="bridge")
    play(director)
    assert (stage.calls, log) == ([], [(5, None, "fault_skipped")])


def test_start_takes_a_role_from_before_the_kill_and_ends_the_kill():
    director, stage, log = direct(
        {"at": "1s", "kind": "kill", "node": ["center", 5], "for": "9s"},
        {"at": "2s", "kind": "start", "node": "center"},
    )
    play(director)
    assert stage.calls == [("kill", 1), ("kill", 5), ("start", 1), ("start", 5)]
    assert [line for line in log if line[2] == "fault_end"] == [
        (2, 1, "fault_end"),
        (10, 5, "fault_end"),
    ]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"kind": "kill", "node": 5}, "node 5 has been killed already"),
        ({"kind": "kill", "node": 5, "for": "1s"}, "node 5 has been killed already"),
        ({"kind": "start", "node": [1, 2]}, "these 2 nodes have not been killed"),
        ({"kind": "partition", "node": [1, 2, 3, 4, 5]}, "both of its sides"),
    ],
)
def test_a_fault_that_would_change_nothing_is_refused_or_skipped(fault, cause):
    director, stage, log = direct({"kind": "kill", "node": 5}, {"at": "2s", **fault})
    director.advance(0)
    with pytest.raises(InputError, match=cause):
        inject(director, **fault)
    play(director)
    assert stage.calls == [("kill", 5)]
    assert log == [(0, 5, "fault"), (2, None, "fault_skipped")]


def test_kill_and_start_strike_only_the_nodes_that_they_change():
    director, _, _ = direct()
    inject(director, "kill", node=5)
    assert inject(director, "kill", node=[4, 5]).nodes == (4,)
    assert inject(director, "start", node=[3, 4]).nodes == (4,)
    assert inject(director, "start").nodes == (5,)
    with pytest.raises(InputError, match="no node has been killed"):
        inject(director, "start")


def test_a_second_kill_may_keep_a_node_down_for_longer():
    director, stage, log = direct(
        {"at": "1s", "kind": "kill", "node": "center", "for": "2s"},
        {"at": "2s", "kind": "kill", "node": 1},
        {"at": "9s", "kind": "start", "node": "center"},
    )
    play(director)
    assert stage.calls.count(("start", 1)) == 1
    assert log[-1] == (9, 1, "fault_end")


def test_a_fault_is_not_injected_into_the_past():
    with pytest.raises(InputError, match="counts from the start of the run"):
        inject(direct()[0], "mute", node=1, at="500ms")


def test_a_rebooting_node_is_given_the_orders_that_still_hold():
    director, _, _ = direct()
    inject(director, "spike", node=2, **{"for": "1s"})
    lasting = inject(director, "mute", node=2)
    play(director)
    assert (director.orders_for(2), director.orders_for(3)) == ([lasting], [])


def test_a_healed_partition_comes_back_with_the_traces_latest_value():
    weak = Link(0.3, -93.0)
    director, stage, _ = direct(
        {"at": "1s", "kind": "partition", "node": 1, "for": "2s"},
        changes=[LinkChange(2 * SECOND, 1, 2, weak)],
    )
    director.advance(SECOND)
    director.advance(2 * SECOND)
    assert stage.calls == [(1, 2, None), (2, 1, None)]
    play(director)
    assert director.links.incoming(2)[1] == weak


@pytest.mark.parametrize("kind", KINDS)
def test_an_order_survives_json(kind):
    extra = {"to": [1, 2]} if kind == "move" else {} if kind == "start" else {"for": "90s"}
    fault = parse_fault({"kind": kind, "node": ["head", 3], **extra})
    order = Order(id=0, fault=fault, nodes=(3, 4), start_ns=5, seed=1)
    assert Order.model_validate_json(order.model_dump_json()) == order


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"kind": "spik", "node": 1}, "did you mean 'spike'"),
        ({"kind": "spike", "node": 1, "ofset": "1ms"}, "did you mean 'offset'"),
        ({"kind": "spike", "node": 1, "offset": 10}, "is not a time"),
        ({"kind": "spike"}, "needs 'node'"),
        ({"kind": "spike", "node": []}, "empty"),
        ({"kind": "intermittent", "node": 1, "duty": 2}, "bad 'duty'"),
    ],
)
def test_a_bad_fault_is_named(data, message):
    with pytest.raises(InputError, match=message):
        parse_fault(data)
