"""The errors that users see."""

from fractions import Fraction


class InputError(ValueError):
    """A problem, option or file that cannot be used as given."""


class TooLarge(InputError):
    """An exact model that would not fit in memory or time. `solve` then goes on heuristically."""

    def __str__(self) -> str:
        return "the exact model is too large for the memory or time available"


class ProofFailed(Exception):
    """A subproblem that cannot be closed. The rest goes on, and `solve` reports the message."""

    def __init__(self, message: str, bound: float | Fraction) -> None:
        super().__init__(message)
        self.bound = bound


class Imprecise(ProofFailed):
    """A subproblem that floating point cannot close, and that is too large for exact arithmetic."""

    REASON = "the costs span too many digits for a proof in floating point"

    def __init__(self, bound: float | Fraction) -> None:
        super().__init__(self.REASON, bound)


class InvalidSolution(ValueError):
    """A solution that breaks a rule of its problem."""
