"""Fixtures that all tests share."""

from pathlib import Path
from uuid import uuid4

import pytest


@pytest.fixture(autouse=True)
def _own_testbed_records(monkeypatch: pytest.MonkeyPatch, tmp_path_factory) -> None:
    """No test finds a testbed of another test, or of the user."""
    monkeypatch.setenv("CSYNCD_STATE_DIR", str(tmp_path_factory.getbasetemp() / uuid4().hex))
    monkeypatch.delenv("CSYNCD_RUNS_DIR", raising=False)


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """The folder of real deployment files, which is kept beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real deployment files are not in ../shared/data")
    return folder
