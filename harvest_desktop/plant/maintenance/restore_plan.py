"""What putting a backup in place would change, besides the batches."""

import json
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from harvest_desktop.plant.maintenance.backup_status import known_backups
from harvest_desktop.plant.maintenance.backups import FOLDER_KEY
from harvest_desktop.plant.maintenance.protected_settings import ProtectedSettings
from harvest_desktop.records.chain_end import ChainEnd, chain_end
from harvest_desktop.records.errors import DamagedError
from harvest_desktop.records.ledger import Ledger
from harvest_desktop.text import tr


@dataclass(frozen=True)
class RestorePlan:
    """`guards` are those that will hold afterwards. The restored records rank above `outranks`."""

    guards: ProtectedSettings
    keeps_accounts: bool
    keeps_settings: bool
    of_another_plant: bool
    outranks: int

    @classmethod
    def of(cls, present: Ledger | None, backup: Ledger, folder: Path, now: datetime) -> "RestorePlan":
        """`present` is `None` where the records do not open."""
        try:
            ours = ProtectedSettings.if_trusted(present, now) if present else None
            end = present.in_turn(ChainEnd.of) if present else None
        except DamagedError:
            ours = end = None
        if not (end and end.entries):
            # New, empty records have nothing to keep. Their backups may still tell whose folder this is.
            ours, end = None, next(filter(None, map(chain_end, known_backups(folder))), None)
        guards = theirs = ProtectedSettings.of(backup, now)
        # Records that never had an account must not take sign-in away from a backup.
        keeps_accounts = ours is not None and bool(ours.accounts or not theirs.accounts)
        if ours:
            guards = ours if keeps_accounts else replace(theirs, settings=ours.settings)
        foreign = end is not None and end.entries > 0 and end.plant != backup.in_turn(ChainEnd.of).plant
        return cls(guards, keeps_accounts, ours is not None, foreign, end.rank if end else 0)

    @property
    def _folder(self) -> str | None:
        return json.loads(self.guards.settings[FOLDER_KEY])

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self.of_another_plant:
            found.append(tr("This backup is of another plant: its records did not start as these did."))
        if not self.keeps_accounts and self.guards.policy.sign_in:
            text = tr(
                "There are no present accounts that can be kept, so the backup's apply: {names}. Sign-in is "
                "on, with the passwords and the recovery code of that time. Check the accounts.",
                names=self.guards.people,
            )
            found.append(text)
        elif not self.keeps_accounts:
            found.append(
                tr("There are no present accounts that can be kept, and sign-in is off in the backup.")
            )
        if not self.keeps_settings:
            folder = self._folder or tr("the data folder")
            found.append(tr("The backup's own backup settings apply: backups go to {folder}.", folder=folder))
        return tuple(found)

    @property
    def fields(self) -> dict[str, object]:
        """For the audit trail."""
        fields: dict[str, object] = {"of another plant": self.of_another_plant or None}
        if not self.keeps_accounts:
            fields["sign-in as in the backup"] = self.guards.policy.sign_in
            fields["accounts as in the backup"] = self.guards.people
        if not self.keeps_settings:
            fields["backup folder as in the backup"] = self._folder or "default"
        return fields
