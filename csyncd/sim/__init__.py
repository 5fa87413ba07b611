"""The simulator: every mote on one queue, in virtual time."""
