"""C-sync time synchronisation, and a testbed for protocols like it."""

__version__ = "0.1.0"
