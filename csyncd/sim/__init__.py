"""The simulator: every mote on one queue, in virtual time."""

from csyncd.sim.run import simulate

__all__ = ["simulate"]
