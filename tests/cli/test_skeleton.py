import subprocess
import sys

import pytest

from csyncd.cli.commands import COMMANDS
from tests.command import exit_status

HEAVY = {"aiohttp", "cryptography", "networkx", "numpy", "pydantic", "rich", "yaml"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_loads_and_has_help(command, capsys):
    assert exit_status(command, "--help") == 0
    assert f"csyncd {command}" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["--help", "status"])
def test_the_quick_commands_import_nothing_heavy(command, tmp_path):
    python = [sys.executable, "-X", "importtime", "-m", "csyncd", command]
    lines = subprocess.run(python, capture_output=True, text=True, cwd=tmp_path).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & HEAVY
