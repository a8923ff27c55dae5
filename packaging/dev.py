"""Set up, run, test and build Harvest Desktop from a checkout. Needs only Python 3.11 or later."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
REQUIREMENTS = ROOT / "packaging" / "requirements.txt"

USAGE = """usage: python3 packaging/dev.py COMMAND [ARGUMENTS]

  setup   make .venv and install the pinned dependencies
  run     open the demo, or pass ARGUMENTS to harvest-desktop
  test    run the tests; ARGUMENTS go to pytest
  check   run ruff, mypy and the import contracts
  build   freeze both programs into dist/"""


def call(*command: object) -> None:
    status = subprocess.call([str(part) for part in command], cwd=ROOT)
    if status:
        sys.exit(status)


def setup() -> None:
    wanted = hashlib.sha256(
        REQUIREMENTS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    ).hexdigest()
    stamp = VENV / "installed.sha256"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing dependencies into .venv ...", file=sys.stderr)
    # Debian's Python without its venv package leaves a folder with no pip behind.
    if not PYTHON.exists() or not any(SCRIPTS.glob("pip*")):
        call(sys.executable, "-m", "venv", VENV)
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    call(*pip, "-r", REQUIREMENTS)
    call(*pip, "--no-deps", "--no-build-isolation", "-e", ROOT)
    stamp.write_text(wanted)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (the message is for older Pythons)
        sys.exit("Harvest Desktop needs Python 3.11 or later.")
    # Without cached bytecode, every process that a test starts would compile the package anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    name, *arguments = sys.argv[1:] or [""]
    commands = {
        "setup": [],
        "run": [(PYTHON, "-m", "harvest_desktop.ui", *(arguments or ["--demo"]))],
        "test": [(PYTHON, "-m", "pytest", *(arguments or ["-n", "2"]))],
        "check": [
            (PYTHON, "-m", "ruff", "check"),
            (PYTHON, "-m", "ruff", "format", "--check"),
            (PYTHON, "-m", "mypy"),
            (SCRIPTS / "lint-imports",),
        ],
        "build": [(PYTHON, ROOT / "packaging" / "freeze.py", *arguments)],
    }
    if name not in commands:
        sys.exit(USAGE)
    setup()
    for command in commands[name]:
        call(*command)


if __name__ == "__main__":
    main()
