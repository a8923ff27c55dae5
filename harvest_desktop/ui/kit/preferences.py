"""Looks that belong to a person and a screen, not to the plant's records."""

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from harvest_desktop.ui.kit.theme import apply_theme


def store() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "Harvest Desktop", "window")


def is_dark() -> bool:
    return store().value("theme") == "dark"


def sounds() -> bool:
    return store().value("sound") != "off"


def use_sound(on: bool) -> None:
    store().setValue("sound", "on" if on else "off")


def use_theme(dark: bool | None = None) -> None:
    """Apply the theme; given one, remember it too."""
    if dark is not None:
        store().setValue("theme", "dark" if dark else "light")
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    apply_theme(app, is_dark() if dark is None else dark)
