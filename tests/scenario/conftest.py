"""Ways to get from a piece of text to a network."""

import pytest

from csyncd.scenario import build_network, scenario_from_dict


@pytest.fixture
def save(tmp_path):
    def save(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def network_of():
    def network_of(topology, **keys):
        return build_network(scenario_from_dict({"topology": topology, **keys}))

    return network_of


@pytest.fixture
def read(save, network_of):
    """The network in a deployment file with this content."""
    return lambda content, **keys: network_of({"file": save(content), **keys})


@pytest.fixture
def ratios():
    """A network's delivery ratios, by the user's ids."""
    return lambda network: {
        (network.ids[src], network.ids[dst]): round(link.prr, 4)
        for src, dst, link in network.each_link()
    }
