"""The errors that users see."""


class InputError(ValueError):
    """A problem, option or file that cannot be used as given."""


class InvalidSolution(ValueError):
    """A solution that breaks a rule of its problem."""
