"""The errors that biblend raises on purpose."""


class BiblendError(Exception):
    """A failure with a message that is meant for the user."""


class InputError(BiblendError, ValueError):
    """Bad input. The message names the file, the place and the value."""


class RunError(BiblendError, RuntimeError):
    """The input was good, but the run could not go on."""
