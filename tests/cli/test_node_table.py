import pytest
from rich.text import Text

from csyncd import NodeStatus, TestbedStatus
from csyncd.cli.node_table import fitted_table, full_table


def status_of(nodes):
    return TestbedStatus("lab", "running", "csync", 1, 2, 1, "", None, None, {}, 0, [], nodes)


def visible(lines):
    return [Text.from_ansi(line).plain for line in lines]


@pytest.mark.parametrize(("width", "height"), [(80, 14), (120, 30), (200, 60)])
def test_the_live_view_fits_the_screen_and_keeps_the_node_that_is_down(width, height):
    nodes = [NodeStatus(n, n, running=True, synced=True, error_us=n / 100) for n in range(250)]
    nodes[7] = NodeStatus("seven", 7)
    lines = visible(fitted_table(status_of(nodes), width, height))
    assert len(lines) <= height
    assert max(map(len, lines)) <= width
    assert any("seven down" in line for line in lines)


def test_a_name_cannot_drive_the_terminal():
    (_, row) = full_table(status_of([NodeStatus("\x1b[2J", 1, running=True, synced=True)]))
    assert row.startswith(r"\x1b[2J")
