"""Who may do what."""

from enum import Enum, auto
from typing import Literal

from harvest_desktop.errors import HarvestError

AccountRole = Literal["operator", "supervisor"]


class Permission(Enum):
    ENTER = auto()  # batches, samples, corrections, outcomes, imports
    CHANGE_PRODUCTS = auto()
    STEER_LEARNING = auto()  # leave batches out, mark process changes
    REVIEW = auto()
    CHANGE_SETTINGS = auto()
    RESTORE = auto()
    MANAGE_ACCOUNTS = auto()


GRANTED: dict[AccountRole, frozenset[Permission]] = {
    "operator": frozenset({Permission.ENTER}),
    "supervisor": frozenset(Permission),
}


class NotAllowedError(HarvestError):
    """Nobody is signed in, or this person's role does not cover it."""
