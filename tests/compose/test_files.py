"""What can be checked of the set-up without an engine."""

import re
import tomllib

import yaml

from csyncd.scenario import build_network, load_scenario
from tests.checkout import ROOT


def test_compose_starts_a_container_for_each_node_of_the_demo() -> None:
    node = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["node"]
    assert node["deploy"]["replicas"] == len(build_network(load_scenario("demo")).addresses)


def test_every_dependency_is_pinned() -> None:
    def names(requirements: list[str]) -> set[str]:
        found = (re.match(r"[\w.-]+", requirement) for requirement in requirements)
        return {match[0].lower().replace("_", "-") for match in found if match}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = names(project["dependencies"] + project["optional-dependencies"]["dev"])
    pinned = names(re.findall(r"(?m)^\S+==\S+$", (ROOT / "constraints.txt").read_text()))
    assert needed - pinned - {"csyncd"} == set(), "run scripts/pin"
