"""The one error that users are meant to see."""


class InputError(Exception):
    """Bad input. The text names the file, the place and the cause, and needs no traceback."""
