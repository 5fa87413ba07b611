"""The `testbed` fixture. pytest loads this in every project, so it imports next to nothing."""

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from csyncd.api import ScenarioSource, Testbed


@pytest.fixture
def testbed(tmp_path: Path) -> Callable[..., "Testbed"]:
    """Makes live testbeds that write under `tmp_path`: `async with testbed("demo") as bed`."""
    from csyncd.api import Testbed

    numbers = count(1)

    def make(
        scenario: "ScenarioSource",
        *,
        speed: float = 1.0,
        pcap: bool = False,
        name: str | None = None,
    ) -> Testbed:
        out = tmp_path / f"testbed-{next(numbers)}"
        return Testbed(scenario, out, speed=speed, pcap=pcap, name=name)

    return make
