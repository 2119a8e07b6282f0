"""What fdgen raises and warns with."""


class SpecError(ValueError):
    """The statement of a problem is faulty, or asks for what fdgen cannot do."""


class SpecWarning(UserWarning):
    """The statement can be solved, but may not mean what its author intended."""
