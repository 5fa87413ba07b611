import subprocess
import sys

from tests.checkout import ROOT
from tests.live.processes import PATIENCE_S
from tests.test_docs import examples


def test_the_documented_test_passes_in_a_users_project(tmp_path):
    (example,) = (each for each in examples(ROOT / "docs/python-api.md") if each.file_name)
    (tmp_path / example.file_name).write_text(example.text)
    # Naming the plugin covers a checkout that is on the path but not installed.
    command = [sys.executable, "-m", "pytest", "-p", "csyncd.pytest_plugin", example.file_name]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=2 * PATIENCE_S)
    assert b"1 passed" in result.stdout, result.stdout.decode()
