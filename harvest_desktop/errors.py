"""The errors that people are meant to read. Any other exception is a fault of the program."""


class HarvestError(Exception):
    """Something that a person can mend; the message says what, in plain words."""


class InputError(HarvestError):
    """A value that cannot be used. `field` lets a form point at the place."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field
