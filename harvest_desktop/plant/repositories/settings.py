"""Audited settings that belong to the plant: import mappings, the watched folder, backups."""

import json
from typing import Any

from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import PlantComponent
from harvest_desktop.records.acts import Act
from harvest_desktop.records.ledger import Change, storable

# Any other key may be set by whoever may enter samples.
SUPERVISED_PREFIXES = ("backup.", "plant.")


class Settings(PlantComponent):
    """Values are anything that JSON holds; `None` removes one."""

    def _text(self, key: str) -> str:
        query = "SELECT value FROM settings WHERE key = ? ORDER BY id DESC LIMIT 1"
        return self._ledger.value(query, storable(key)) or "null"

    @needs(Permission.VIEW)
    def get(self, key: str, default: Any = None) -> Any:
        value = json.loads(self._text(key))
        return default if value is None else value

    @needs(Permission.ENTER)
    def set(self, key: str, value: Any, reason: str = "") -> None:
        supervised = key.startswith(SUPERVISED_PREFIXES)
        with self._writer.transaction(Permission.CHANGE_SETTINGS if supervised else Permission.ENTER):
            old, new = self._text(key), storable(json.dumps(value, sort_keys=True, ensure_ascii=False))
            if new != old:
                before, after = ("" if text == "null" else text for text in (old, new))
                change = Change(Act.SETTING_CHANGED, f"Setting {key}", before, after, reason.strip())
                self._writer.record(change, "settings", {"key": key, "value": new})
