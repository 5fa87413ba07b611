"""`--pcap`, read by tshark, which checks our frames and our CCM* with code of its own."""

import subprocess
import sys
from pathlib import Path

import pytest

from csyncd.results import RunFolder
from tests.capture.tshark import dissect, has_complaint, needs_tshark

pytestmark = needs_tshark


def captured(folder: Path, *arguments: str) -> Path:
    command = [sys.executable, "-m", "csyncd", *arguments, "--pcap", "--out", folder / "run"]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    return folder / "run"


@pytest.fixture(scope="module")
def simulated(tmp_path_factory: pytest.TempPathFactory) -> Path:
    app = "app=csyncd.apps.flash:Witness"
    return captured(tmp_path_factory.mktemp("sim"), "sim", "demo", "--set", app)


@pytest.fixture
def live(tmp_path: Path) -> Path:
    scenario = tmp_path / "three.yaml"
    scenario.write_text(
        "topology: {kind: clique, nodes: 3}\nduration: 40s\napp: csyncd.apps.flash:Witness"
    )
    return captured(tmp_path, "up", str(scenario), "--speed", "30")


@pytest.mark.parametrize("runtime", ["simulated", "live"])
def test_every_frame_is_802_15_4_and_decrypts(runtime: str, request: pytest.FixtureRequest) -> None:
    folder = request.getfixturevalue(runtime)
    frames, summary = dissect(folder), RunFolder(folder).summary()

    assert len(frames) == summary.frames.sent
    for layers in frames:
        assert layers["frame"]["frame.protocols"] == "wpan:csyncd"
        assert layers["wpan"]["wpan.fcs_ok"] in ("1", "True")
        assert float(layers["frame"]["frame.time_delta"]) >= 0
        assert not has_complaint(layers), layers
    assert len({layers["csyncd"]["csyncd.sender"] for layers in frames}) == summary.nodes
    assert any("csyncd.sighting.seen_ns" in layers["csyncd"] for layers in frames)


def test_with_another_key_nothing_decrypts_and_nothing_is_malformed(simulated: Path) -> None:
    (simulated / "wrong").mkdir()
    (simulated / "wrong/ieee802154_keys").write_text(f'"{"5a" * 16}","0","No hash"\n')
    frames = dissect(simulated, config="wrong")
    assert frames
    for layers in frames:
        assert "wpan.decrypt_error" in str(layers)
        assert "_ws.malformed" not in str(layers)
