"""What GTSP, FTSP and PulseSync share: a duty-cycled radio, clocks, and the choice of a root."""
