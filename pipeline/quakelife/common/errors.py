"""The errors that reach a user as one message, without a traceback."""


class QuakelifeError(Exception):
    """A run cannot go on. The message names the cause and the remedy."""


class InputError(QuakelifeError, ValueError):
    """A file, a study or an argument is refused. The message names the place, the cause and the remedy."""
