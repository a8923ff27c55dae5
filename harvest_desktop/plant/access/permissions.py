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
    EXPORT = auto()  # take records out of the program: exports, reports, backups
    VIEW = auto()  # see what a locked window shows
    UNATTENDED = auto()  # what the program does by itself: advice, alerts, the daily backup


OPEN_TO_ALL = frozenset({Permission.VIEW, Permission.UNATTENDED})
# These change nothing through the plant that they are asked of.
WHILE_READ_ONLY = OPEN_TO_ALL | {Permission.EXPORT, Permission.RESTORE}
GRANTED: dict[AccountRole, frozenset[Permission]] = {
    "operator": OPEN_TO_ALL | {Permission.ENTER, Permission.EXPORT},
    "supervisor": frozenset(Permission),
}


class NotAllowedError(HarvestError):
    """Nobody is signed in, or this person's role does not cover it."""
