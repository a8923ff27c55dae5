"""What is typed but not stored. It stays with its batch through a refusal, a lock and a shutdown."""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta

from PySide6.QtCore import QObject, QTimer, Signal

from harvest_desktop.errors import InputError
from harvest_desktop.model.clock import written
from harvest_desktop.model.typed_time import parse_age, parse_moments
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.ui.kit import preferences
from harvest_desktop.ui.kit.session import Session

# The key of the time among a draft's texts. No channel can have it.
TIME = "time"
_KEPT_AFTER_MS = 400
# After this long, "now" and "2 h ago" would mean another time than was meant.
_STALE = timedelta(minutes=15)


def _key(batch: StoredBatch) -> str:
    """With the name, since a restored backup may give the number to another batch."""
    return f"{batch.id}/{batch.name}"


class Drafts(QObject):
    """They are no records, so they are kept with this user's preferences."""

    edited = Signal()

    def __init__(self, session: Session, parent: QObject, kind: str = "drafts") -> None:
        super().__init__(parent)
        self._plant, self._is_kept, self._is_timed = session.plant, not session.demo, kind == "drafts"
        self._setting = f"{kind}/" + hashlib.sha256(os.fsencode(self._plant.file)).hexdigest()[:16]
        self._drafts: dict[str, tuple[datetime, dict[str, str]]] = {}
        with suppress(ValueError, TypeError, AttributeError):
            kept = json.loads(str(preferences.store().value(self._setting, "{}")))
            self._drafts = {
                key: (datetime.fromisoformat(at), dict(texts)) for key, (at, texts) in kept.items()
            }
        self._pause = QTimer(self, singleShot=True, interval=_KEPT_AFTER_MS)
        self._pause.timeout.connect(self.keep)

    def of(self, batch: StoredBatch) -> dict[str, str]:
        """An old draft gets the time that it meant when it was typed."""
        now = self._plant.now()
        at, texts = self._drafts.get(_key(batch), (now, {}))
        time = texts.get(TIME, "")
        if self._is_timed and now - at > _STALE and batch.inoculated_at and self.has_values(batch):
            with suppress(InputError):
                if parse_age(time) is None and len(moments := parse_moments(time, batch.zone, at)) == 1:
                    return texts | {TIME: written(moments[0], batch.zone)}
        return dict(texts)

    def has_values(self, batch: StoredBatch) -> bool:
        return _key(batch) in self._drafts and bool(self._drafts[_key(batch)][1].keys() - {TIME})

    def set(self, batch: StoredBatch, texts: Mapping[str, str]) -> None:
        if filled := {key: text for key, text in texts.items() if text.strip()}:
            self._drafts[_key(batch)] = self._plant.now(), filled
        else:
            self._drafts.pop(_key(batch), None)
        self._pause.start()
        self.edited.emit()

    def keep(self) -> None:
        self._pause.stop()
        if self._is_kept:
            store, drafts = (
                preferences.store(),
                {k: (at.isoformat(), texts) for k, (at, texts) in self._drafts.items()},
            )
            store.setValue(self._setting, json.dumps(drafts)) if drafts else store.remove(self._setting)
            store.sync()
