"""The errors that users see."""


class InputError(ValueError):
    """A problem, option or file that cannot be used as given."""


class TooLarge(InputError):
    """An exact model that would not fit in memory or time. `solve` then goes on heuristically."""

    def __str__(self) -> str:
        return "the exact model is too large for the memory or time available"


class InvalidSolution(ValueError):
    """A solution that breaks a rule of its problem."""
