"""Runs `csyncd paper` and its exhibits, and puts their tables and charts into docs/results.md.

A table goes after the line `<!-- PART: ITS FIRST COLUMN -->`, and the number of seeds after
`<!-- PART -->`. The other sentences are yours to check.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Final

from playwright.sync_api import sync_playwright

from csyncd.results.wording import number

DOCS: Final = Path(__file__).parents[2] / "docs"
PICTURES: Final = {
    "paper": {"csync-paper: the slot of the first lie": "faulty-head"},
    "power": {
        "Error against power, Tmote Sky": "power-tmote-sky",
        "Error against power, CC2650": "power-cc2650",
    },
    "attack": {"The worst that one insider did": "attack"},
    "ladder": {"What each step buys": "ladder", "What each step costs": "ladder-power"},
}
"""For each part, its charts by title, and their names under docs/images."""


def measure(part: str, folder: Path) -> None:
    exhibit = [] if part == "paper" else ["--exhibit", part]
    command = [sys.executable, "-m", "csyncd", "paper", *exhibit, "--out", str(folder)]
    subprocess.run(command, check=True)


def markdown(table: dict[str, Any]) -> str:
    def line(cells: list[Any]) -> str:
        return f"| {' | '.join(c if isinstance(c, str) else number(c) for c in cells)} |\n"

    rule = "|---" * len(table["columns"]) + "|\n"
    return line(table["columns"]) + rule + "".join(map(line, table["rows"]))


def put_tables(part: str, folder: Path) -> None:
    page = DOCS / "results.md"
    text = page.read_text("utf-8")
    result = json.loads((folder / "paper.json").read_text("utf-8"))
    text = re.sub(f"(?<=<!-- {part} -->\n).*", f"Measured with {result['extent']}.", text)
    for table in result["tables"]:
        marker = f"<!-- {part}: {table['columns'][0]} -->\n"
        before, found, after = text.partition(marker)
        if found:
            text = before + marker + markdown(table) + re.sub(r"\A(\|.*\n)*", "", after)
    page.write_text(text, "utf-8")


def put_pictures(part: str, folder: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.goto((folder / "paper.html").absolute().as_uri())
        for title, name in PICTURES[part].items():
            figure = page.locator("figure", has=page.get_by_role("heading", name=title))
            with page.expect_download() as download:
                figure.get_by_role("button", name="Save SVG").click()
            download.value.save_as(DOCS / "images" / f"{name}.svg")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/results", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PICTURES)}; by default all")
    parser.add_argument("--runs", type=Path, help="keep the runs here, and reuse those it holds")
    options = parser.parse_args()
    for part in set(options.parts) - set(PICTURES):
        parser.error(f"no such part: {part}")
    with tempfile.TemporaryDirectory() as scratch:
        for part in options.parts or PICTURES:
            folder = (options.runs or Path(scratch)) / part
            if not (folder / "paper.json").exists():
                measure(part, folder)
            put_tables(part, folder)
            put_pictures(part, folder)


if __name__ == "__main__":
    main()
