"""Where the records live."""

import os
import sys
from pathlib import Path

import platformdirs

POINTER_FILE = "data-folder.txt"


def default_folder() -> Path:
    """The user's data folder, unless an installation for all users names a shared one."""
    pointer = Path(sys.executable).with_name(POINTER_FILE)
    if getattr(sys, "frozen", False) and pointer.is_file():
        data = pointer.read_bytes()
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        try:
            named = data.decode(encoding)
        except UnicodeDecodeError:
            named = data.decode("cp1252", errors="replace")
        if named := named.strip().strip('"'):
            return pointer.parent / os.path.expandvars(named)
    return platformdirs.user_data_path("Harvest Desktop", appauthor=False)
