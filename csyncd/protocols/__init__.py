"""Time synchronisation protocols. They do no I/O and never see true time."""
