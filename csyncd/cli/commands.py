"""Every command: its name, the function that runs it, and its line in the help."""

from typing import Final

COMMANDS: Final[dict[str, tuple[str, str]]] = {
    # One run
    "check": ("csyncd.cli.check:check", "Validate a scenario, and say whether C-sync will work."),
    "sim": ("csyncd.cli.sim:sim", "Run a scenario in virtual time."),
    "report": ("csyncd.cli.report:report", "Write an HTML report of a run, comparison or sweep."),
    # A running testbed
    # Many runs
    "compare": ("csyncd.cli.compare:compare", "Put protocols side by side, over several seeds."),
    "sweep": ("csyncd.cli.sweep:sweep", "Vary any settings, into one CSV."),
    "paper": ("csyncd.cli.paper:paper", "Repeat the C-sync paper's experiments."),
    # Containers
}
