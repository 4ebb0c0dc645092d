"""The errors that users meet."""


class InputError(ValueError):
    """An argument, request or file is malformed. The message names the place and the cause."""


class InfeasibleError(ValueError):
    """A request is well formed, but nothing that can be bought covers it."""


class EmptyRequest(InputError, InfeasibleError):
    """A request names nothing. That is a mistake, unless it has a penalty and can be declined."""
