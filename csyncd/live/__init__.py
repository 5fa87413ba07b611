"""The live testbed: a controller, and a daemon process for each node."""
