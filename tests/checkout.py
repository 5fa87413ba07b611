"""The checkout that the tests are in."""

import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def fresh_copy(target: Path) -> Path:
    """The checkout as a new clone would have it, with any uncommitted changes."""
    ignored = [line.strip("/") for line in (ROOT / ".gitignore").read_text().split()]
    return shutil.copytree(ROOT, target, ignore=shutil.ignore_patterns(".git", *ignored))
