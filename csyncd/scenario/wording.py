"""Small pieces of the sentences that users read."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice


def suggestion(word: str, known: Collection[str], most: int = 30) -> str:
    """The end of a message about an unknown word: the nearest known one, or else a list."""
    close = [] if word.isdigit() else get_close_matches(word[:80].lower(), list(known), n=1)
    if close:
        return f": did you mean {close[0]!r}?"
    return f": choose from {listing(known, most)}" if known else ""


def listing(items: Iterable[object], most: int = 10) -> str:
    """`a, b, c`, cut short with a count of the rest."""
    rest = iter(items)
    shown = ", ".join(str(item) for item in islice(rest, most))
    hidden = sum(1 for _ in rest)
    return f"{shown} and {hidden:,} more" if hidden else shown


def counted(number: int, noun: str) -> str:
    """`1 node`, `2 nodes`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(value: object, most: int = 60) -> str:
    """A user's value for a message: on one line, short, and with no control characters."""
    text = repr(value[: most + 1] if isinstance(value, str) else value)
    return text if len(text) <= most else f"{text[:most]}..."
