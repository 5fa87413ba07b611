"""A plan's folder: `plan.yaml` with its inputs, `plan.json` and the report."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from csyncd.disk import replace_file, write_files
from csyncd.errors import InputError
from csyncd.experiments.folders import claimed
from csyncd.plan.trials import TRIALS_FILE
from csyncd.results.plan import FINDINGS_FILE, SCENARIO_FILE, Plan
from csyncd.results.wording import number
from csyncd.scenario import Scenario, scenario_files
from csyncd.view import plan_answer
from csyncd.view.report import write_report


@contextmanager
def plan_folder(folder: Path) -> Iterator[None]:
    """Hold a folder that is new, or an earlier plan's. A failure to write names the folder."""
    try:
        with claimed(folder, TRIALS_FILE):
            (folder / TRIALS_FILE).touch()
            yield
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from error


def write_plan(plan: Plan, scenario: Scenario, folder: Path) -> None:
    """Write the scenario under a comment that gives the answer and the margins, and the rest."""
    files = scenario_files(scenario)
    written = _comment(plan).encode() + files.pop("scenario.yaml")
    write_files(folder, files)
    replace_file(folder / SCENARIO_FILE, written)
    replace_file(folder / FINDINGS_FILE, f"{plan.model_dump_json(indent=2)}\n".encode())
    write_report(folder)


def _comment(plan: Plan) -> str:
    margins = [
        f"{each.field}: {each.as_limit.text}; worst run {number(each.worst)}; "
        f"margin {plan_answer.margin_text(each)}"
        for each in plan.margins
    ]
    paragraphs = [plan_answer.answer(plan), *margins, plan_answer.on_site(plan)]
    # Users' own names and errors are in these, and nothing may end the comment early.
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in paragraphs)
    return "".join(f"# {line}\n" for text in printable for line in textwrap.wrap(text, 98))
