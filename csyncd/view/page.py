"""Makes one HTML file of a template, the style sheet, the scripts and the data."""

import base64
import gzip
import hashlib
import re
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Final

from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic_core import to_json

from csyncd import __version__
from csyncd.errors import InputError
from csyncd.results.wording import NOTHING, number
from csyncd.view.document import Cell, Chart, Document, Table

_ASSETS: Final = files("csyncd.view") / "assets"
_IMPORT: Final = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)
_EXPORT: Final = re.compile(r"^export ", re.MULTILINE)
_FIGURE: Final = re.compile(rf"[-+−±<>≤≥~]? ?[\d.]|{NOTHING}$|$")


@dataclass(frozen=True)
class Page:
    """HTML, and the content security policy that lets its own script run and no other."""

    html: str
    policy: str


def render_page(name: str, *, connects: bool = False, **values: object) -> Page:
    """The template `name`.html, with `name`.js and all that it imports inside it."""
    script = "".join(_modules(f"{name}.js", {}).values())
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        f"img-src data:; base-uri 'none'; form-action 'none'"
    )
    if connects:
        policy += "; connect-src 'self'"
    templates = Environment(
        loader=PackageLoader("csyncd.view", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(cell=_cell_text, figure_columns=_figure_columns)
    templates.tests.update(
        table=lambda block: isinstance(block, Table), chart=lambda block: isinstance(block, Chart)
    )
    style = (_ASSETS / "style.css").read_text("utf-8")
    html = templates.get_template(f"{name}.html").render(
        script=script, style=style, policy=policy, version=__version__, **values
    )
    return Page(html, policy)


def write_document(document: Document, path: Path) -> None:
    """Write a page that needs no other file and no network."""
    blocks = [block for section in document.sections for block in section.blocks]
    data = {"charts": [block for block in blocks if isinstance(block, Chart)], "run": document.run}
    packed = base64.b64encode(gzip.compress(encode(data), compresslevel=6, mtime=0)).decode()
    page = render_page("report", document=document, data=packed)
    try:
        path.write_text(page.html, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def encode(data: object) -> bytes:
    """JSON for the scripts, in which dataclasses are objects and NaN is null."""
    return to_json(data, inf_nan_mode="null", fallback=lambda array: array.tolist())


def _modules(name: str, found: dict[str, str]) -> dict[str, str]:
    """A module after those that it imports, as parts of one script: a file cannot import."""
    source = (_ASSETS / name).read_text("utf-8")
    for imported in _IMPORT.findall(source):
        if imported not in found:
            _modules(imported, found)
    found[name] = _EXPORT.sub("", _IMPORT.sub("", source))
    return found


def _cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else number(cell)


def _figure_columns(table: Table) -> set[int]:
    """The columns that hold only figures, and so line up on the right. The first names the row."""
    with_words = {
        index
        for row in table.rows
        for index, cell in enumerate(row)
        if isinstance(cell, str) and not _FIGURE.match(cell)
    }
    return set(range(1, len(table.columns))) - with_words
