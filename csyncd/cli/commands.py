"""Every command: its name, the function that runs it, and its line in the help."""

from typing import Final

COMMANDS: Final[dict[str, tuple[str, str]]] = {
    # One run
    # A running testbed
    # Many runs
    # Containers
}
