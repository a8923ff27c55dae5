"""The About message: the version, the method's authors, and where the records are."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from harvest_desktop import __version__
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import tell


def show_about(parent: QWidget, records: Path) -> None:
    text = tr(
        "Harvest Desktop {version}\n\nIt advises; people decide.\n\nThe method is from "
        "“Biomanufacturing Harvest Optimization with Small Data” "
        "by Bo Wang, Wei Xie, Tugce Martagan, "
        "Alp Akcay and Bram van Ravenstein."
        "\n\nBuilt with Qt for Python, under the LGPL.\n\nRecords: {file}",
        version=__version__,
        file=records,
    )
    tell(parent, tr("About"), text)
