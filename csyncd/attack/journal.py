"""A search's folder: each case is on disk as soon as it ends, so that the search can resume."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from random import Random
from typing import Final

from pydantic import ValidationError

from csyncd.attack.aimed import drawn_attack
from csyncd.attack.arena import Arena
from csyncd.attack.search import Trial
from csyncd.disk import replace_file, write_files
from csyncd.errors import InputError, writing_results
from csyncd.experiments.bundles import bundle, digest
from csyncd.experiments.folders import claimed
from csyncd.results.attack import Figures, Harm
from csyncd.scenario import Scenario, scenario_files

_MARK_FILE: Final = "search.id"
_CASES_FILE: Final = "cases.jsonl"


def fingerprint(arena: Arena, limits: Figures) -> str:
    """Changes with anything that would make earlier cases no part of this search."""
    attacks = tuple(drawn_attack(name, Random(0)) for name in arena.attacks)
    liar = arena.network().addresses[:1]
    files = bundle(arena.scenario(arena.calm(arena.base.duration).but(liars=liar, attacks=attacks)))
    return digest(files | {"rules": f"{arena.rules!r}{sorted(limits.items())}".encode()})


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def trials(self, name: str = _CASES_FILE) -> list[Trial]:
        """Those so far. A line that a crash cut off is a case that did not happen."""
        found = []
        with suppress(FileNotFoundError):
            for line in (self.folder / name).read_bytes().splitlines():
                with suppress(ValidationError):
                    found.append(Trial.model_validate_json(line))
        return found

    def add(self, trial: Trial, name: str = _CASES_FILE) -> None:
        line = trial.model_dump_json(by_alias=True, exclude_defaults=True)
        with writing_results(self.folder / name), (self.folder / name).open("ab") as lines:
            lines.write(f"\n{line}".encode())

    def shrunk(self, harm: Harm, number: int) -> Trial | None:
        """What an earlier attempt made of this case."""
        return next((t for t in self.trials(f"shrunk-{harm}.jsonl") if t.number == number), None)

    def add_shrunk(self, harm: Harm, trial: Trial) -> None:
        self.add(trial, f"shrunk-{harm}.jsonl")

    def save(self, name: str, scenario: Scenario) -> None:
        """Write a scenario under this name, with its input files."""
        files = scenario_files(scenario)
        files[name] = files.pop("scenario.yaml")
        with writing_results(self.folder):
            write_files(self.folder, files)


@contextmanager
def open_journal(folder: Path, mark: str) -> Iterator[Journal]:
    """Start the search whose fingerprint is `mark`, or resume it."""
    with ExitStack() as stack:
        with writing_results(folder):
            stack.enter_context(claimed(folder, _MARK_FILE))
            earlier = folder / _MARK_FILE
            if earlier.exists() and earlier.read_bytes() != mark.encode():
                raise InputError(
                    f"{folder} holds a search with other options, or made before the scenario, "
                    "its files or the code changed: give --out a new folder"
                )
            replace_file(folder / _MARK_FILE, mark.encode())
        yield Journal(folder)
