"""The fault campaign: random networks and faults in virtual time, with invariants checked."""
