"""What a run leaves behind: its folder, its figures and its summary, the same for both runtimes."""

from csyncd.results.files import new_run_folder
from csyncd.results.folder import Replay, RunFolder
from csyncd.results.readings import Reading
from csyncd.results.recorder import Observer, Recorder
from csyncd.results.records import BOUND_US, Event, Instant
from csyncd.results.summary import Frames, Summary

__all__ = [
    "BOUND_US",
    "Event",
    "Frames",
    "Instant",
    "Observer",
    "Reading",
    "Recorder",
    "Replay",
    "RunFolder",
    "Summary",
    "new_run_folder",
]
