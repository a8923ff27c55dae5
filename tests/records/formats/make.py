"""Write the fixture of a new format, once, at its release: python -m tests.records.formats.make"""

import gzip
import os
import tempfile
from pathlib import Path

from harvest_desktop.plant.plant import Plant
from harvest_desktop.records.schema import MIGRATIONS
from tests.records.helpers import Clock, add_people, fill, fill_format_2, fill_format_3

if __name__ == "__main__":
    os.environ["LOGNAME"] = "tester"
    with tempfile.TemporaryDirectory() as folder:
        with Plant.open(Path(folder), now=Clock()) as plant:
            fill(plant)
            fill_format_2(plant)
            fill_format_3(plant)
            add_people(plant)
            print("Seal:", plant.audit.seal())
        with Path(__file__).with_name(f"format-{len(MIGRATIONS)}.sqlite3.gz").open("xb") as file:
            file.write(gzip.compress(plant.file.read_bytes(), mtime=0))
