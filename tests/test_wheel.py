"""The built wheel, installed outside the checkout, is the whole product."""

import json
import os
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.checkout import ROOT, fresh_copy


@pytest.fixture(scope="module")
def installed(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A new environment with the wheel in it. It borrows our dependencies, to need no network."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={folder}"]
    subprocess.run(build, cwd=fresh_copy(folder / "source"), check=True)
    environment = folder / "environment"
    venv.create(environment, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", environment / "bin/python"]
    subprocess.run([*pip, "install", "--no-deps", "--no-index", *folder.glob("*.whl")], check=True)
    # Python does not follow the .pth files in a folder added like this, so the checkout stays out.
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    return environment


def run(environment: Path, folder: Path, program: str, *arguments: str) -> str:
    result = subprocess.run(
        [environment / "bin" / program, *arguments],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": "", "CSYNCD_STATE_DIR": str(folder / "state")},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_it_holds_every_file_and_every_bundled_scenario(installed: Path, tmp_path: Path) -> None:
    def files(folder: Path) -> set[Path]:
        found = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
        return {path.relative_to(folder) for path in found}

    where = run(installed, tmp_path, "python", "-c", "import csyncd; print(*csyncd.__path__)")
    package = Path(where.strip())
    assert package.is_relative_to(installed)
    assert files(package) >= files(ROOT / "csyncd")
    assert files(package / "configs") == files(ROOT / "configs")


def test_sim_and_report_work(installed: Path, tmp_path: Path) -> None:
    summary = run(installed, tmp_path, "csyncd", "sim", "demo", "--out=run", "--pcap", "--json")
    assert json.loads(summary)["synced_at_s"] < 30
    run(installed, tmp_path, "csyncd", "report", "run")
    assert "<script" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_up_works(installed: Path, tmp_path: Path) -> None:
    (tmp_path / "pair.yaml").write_text("topology: {kind: chain, nodes: 2}\nduration: 30s")
    summary = run(installed, tmp_path, "csyncd", "up", "pair.yaml", "--speed=30", "--json")
    assert json.loads(summary)["synced_nodes"] == 2
