"""The command line, run in the test's own process."""

import pytest

from csyncd.cli import main


def exit_status(*words: object) -> int:
    """Run `csyncd WORDS`. What it prints is for `capsys`."""
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code
