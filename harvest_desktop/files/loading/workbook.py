"""Workbooks: which format one is, and what to say when it cannot be opened."""

import io
import zipfile

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.cells import PastLimit, Source
from harvest_desktop.files.loading import ods, xlsx
from harvest_desktop.files.loading.archive import Archive
from harvest_desktop.files.options import Place, refusal
from harvest_desktop.text import tr
from harvest_desktop.watch import Cancelled, Watch

_LOCKED_XLSX = "EncryptedPackage".encode("utf-16-le")


def load_workbook(name: str, content: bytes, watch: Watch) -> Source:
    try:
        return _load(name, content, watch)
    except (HarvestError, Cancelled, MemoryError):
        raise
    except PastLimit as error:
        raise refusal(Place(name), str(error)) from None
    except Exception as error:  # noqa: BLE001 - damage can surface as any error, in zipfile, expat or xlrd
        if _LOCKED_XLSX in content or "encrypted" in str(error):
            raise refusal(Place(name), tr("This workbook has a password. Save a copy without one.")) from None
        message = tr("This workbook is damaged, cut short, or not an xlsx, xls or ods file.")
        raise refusal(Place(name), message) from None


def _load(name: str, content: bytes, watch: Watch) -> Source:
    if not content.startswith(b"PK"):
        from harvest_desktop.files.loading.xls import load_xls

        return load_xls(name, content, watch)
    with zipfile.ZipFile(io.BytesIO(content)) as opened:
        archive = Archive(name, opened, watch)
        if xlsx.workbook_part(archive):
            return xlsx.load_xlsx(archive)
        if list(archive.elements("META-INF/manifest.xml", "encryption-data")):
            raise ValueError("encrypted")
        return ods.load_ods(archive)
