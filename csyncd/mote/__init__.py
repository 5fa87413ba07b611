"""The emulated mote: crystal, timer, radio, link security and battery, for both runtimes."""
