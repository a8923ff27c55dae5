"""Which folder is watched. Apart from the inbox, so that asking does not load the reader."""

from pathlib import Path

from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant

_KEY = "inbox.folder"


@needs(Permission.VIEW)
def watched_folder(plant: Plant) -> Path | None:
    folder = plant.settings.get(_KEY)
    return Path(folder) if folder else None


@needs(Permission.ENTER)
def watch_folder(plant: Plant, folder: Path | None) -> None:
    plant.settings.set(_KEY, str(folder.absolute()) if folder else None)
