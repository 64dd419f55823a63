"""Exceptions and warnings. Their messages are those of the programs."""


class Error(Exception):
    """Any failure, such as a full disk or a damaged archive."""


class InputError(Error, ValueError):
    """A scenario, a file or an argument is wrong."""


class ConvergenceError(Error):
    """An iteration ran out of steps."""


class HradWarning(UserWarning):
    """What the programs print as a warning."""
