"""The progress bar that every simulating command runs under."""

import signal

import pytest
import typer

from csyncd.cli.progress import progress_bar


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_command_with_its_advice(number, capsys, request):
    # A job in the background inherits a SIGINT that is ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    before = signal.getsignal(signal.SIGTERM)
    with pytest.raises(typer.Exit) as stop, progress_bar("Simulating", "The run so far is in lab"):
        signal.raise_signal(number)
    assert stop.value.exit_code == 130
    assert "Interrupted. The run so far is in lab" in capsys.readouterr().err
    assert signal.getsignal(signal.SIGTERM) == before
