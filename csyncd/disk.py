"""Ways to write files that several packages need. They raise OSError."""

from collections.abc import Mapping
from pathlib import Path


def replace_file(path: Path, content: bytes) -> None:
    """Write a file so that it is whole at every moment, whoever reads it and however we end."""
    draft = path.with_name(f"{path.name}.part")
    draft.write_bytes(content)
    draft.replace(path)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write each file under its relative name, and make the folders that it needs."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
