"""Reads a run folder's capture with the real tshark."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

import pytest

needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")


def dissect(run_folder: Path, config: str = "wireshark") -> list[dict[str, Any]]:
    """The layers of each frame. A field that occurs several times is a list."""
    result = subprocess.run(
        ["tshark", "-n", "-r", run_folder / "air.pcap", "-T", "json", "--no-duplicate-keys"],
        env={**os.environ, "WIRESHARK_CONFIG_DIR": str(run_folder / config)},
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    )
    assert "Lua" not in result.stderr
    return [frame["_source"]["layers"] for frame in json.loads(result.stdout)]


def has_complaint(layers: dict[str, Any]) -> bool:
    """Whether tshark has anything to say against a frame: malformed, not decrypted, a bad FCS."""
    return any(sign in json.dumps(layers) for sign in ("_ws.expert", "_ws.malformed"))
