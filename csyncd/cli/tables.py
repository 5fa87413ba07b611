"""Tables on the terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from csyncd.cli.output import plain
from csyncd.results.wording import number


def plain_console() -> Console:
    """A console that takes no text for markup."""
    return Console(markup=False, highlight=False, emoji=False)


def plain_table(*columns: str, left: int = 1) -> Table:
    """A table whose first `left` columns hold words, and the rest figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(columns):
        table.add_column(
            _cell(column), justify="left" if index < left else "right", overflow="fold"
        )
    return table


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[Text | str | float | None]], left: int = 1
) -> None:
    """Print a `plain_table` of these rows, with numbers rounded for reading."""
    table = plain_table(*columns, left=left)
    for row in rows:
        table.add_row(*map(_cell, row))
    console = plain_console()
    if not console.is_terminal:
        console.width = 1000  # In a file or a pipe, each row stays on one line.
    console.print(table)
    console.print()


def print_paragraph(text: str) -> None:
    """Print a text, wrapped between words if it goes to a terminal, and then an empty line."""
    console = plain_console()
    console.print(plain(text), end="\n\n", soft_wrap=not console.is_terminal)


def _cell(value: Text | str | float | None) -> Text:
    if isinstance(value, Text):
        return value
    return Text(plain(value) if isinstance(value, str) else number(value))
