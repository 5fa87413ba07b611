"""Naming an application in a scenario."""

import shutil
from pathlib import Path

import pytest

from csyncd.errors import InputError
from csyncd.results import RunFolder
from csyncd.scenario import load_scenario
from csyncd.sim import simulate

SOURCE = """
from csyncd.apps import Application, AppSettings
from csyncd.protocols.messages import Message

class Settings(AppSettings):
    greeting: str = "hello"

class Greeter(Application[Settings]):
    settings_model = Settings

    def start(self):
        self.node.report("greeting", text=self.settings.greeting)

class Unfinished(Application):
    pass

class Trespass(Message):
    kind = 3

class Trespasser(Greeter):
    messages = (Trespass,)
"""


def write_lab(folder: Path, keys: str) -> Path:
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(SOURCE)
    (folder / "broken.py").write_text("def (")
    (folder / "lab.yaml").write_text(f"topology: {{kind: chain, nodes: 2}}\nduration: 30s\n{keys}")
    return folder / "lab.yaml"


def test_a_run_folder_repeats_the_run_after_the_file_has_gone(tmp_path: Path) -> None:
    lab = write_lab(tmp_path / "lab", "app: mine.py:Greeter")
    simulate(load_scenario(lab, overrides=["app.greeting=hej"]), tmp_path / "first")
    shutil.rmtree(lab.parent)
    simulate(load_scenario(tmp_path / "first"), tmp_path / "second")

    first, second = (list(RunFolder(tmp_path / name).events()) for name in ("first", "second"))
    assert first == second
    assert [each.details for each in first if each.event == "app.greeting"] == [{"text": "hej"}] * 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("app: Greeter", "file.py:Class or module:Class"),
        ("app: gone.py:Greeter", "there is no file"),
        ("app: broken.py:Greeter", "SyntaxError"),
        ("app: mine.py:Greter", "Greter"),
        ("app: mine.py:Settings", "not a subclass"),
        ("app: mine.py:Unfinished", "does not define start"),
        ("app: mine.py:Trespasser", "240 to 255"),
        ("app: {name: mine.py:Greeter, greting: hi}", "did you mean .?greeting"),
        ("app: {name: mine.py:Greeter, window: 1ms}", "at least 10ms"),
        ("app: csyncd.apps.flash:Witness\nprotocol: beacon", "no idle phase"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path: Path, keys: str, cause: str) -> None:
    with pytest.raises(InputError, match=rf"lab\.yaml\D+3\b.*app.*{cause}"):
        load_scenario(write_lab(tmp_path, keys))
