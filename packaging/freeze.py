"""Freeze both programs, test what was frozen, and pack it: python3 packaging/dev.py build"""

import argparse
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from harvest_desktop import __version__

PACKAGING = Path(__file__).resolve().parent
DIST, WORK = PACKAGING.parent / "dist", PACKAGING.parent / "build"
FOLDER = DIST / "harvest-desktop"
RELEASE = f"harvest-desktop-{__version__}-{platform.system()}-{platform.machine()}".lower()
WINDOWS = sys.platform == "win32"
# pandas takes 27 MB of this.
LARGEST_MEGABYTES = 280
_SELF_TEST_SECONDS = 600


def freeze() -> None:
    places = ("--distpath", DIST, "--workpath", WORK)
    command = [sys.executable, "-m", "PyInstaller", "--noconfirm", "--clean", "--log-level", "WARN", *places]
    subprocess.run([*command, PACKAGING / "harvest.spec"], check=True)


def check_size() -> None:
    megabytes = sum(path.lstat().st_size for path in FOLDER.rglob("*") if not path.is_dir()) / 1e6
    print(f"{FOLDER}: {megabytes:.0f} MB")
    if megabytes >= LARGEST_MEGABYTES:
        sys.exit(f"The build must stay under {LARGEST_MEGABYTES} MB. See packaging/trimming.py.")


def self_test(name: str, program: str, *arguments: str, under: tuple[str, ...] = ()) -> None:
    """From a scratch folder, with a path that has no Python on it and nothing else of this environment."""
    report = DIST / f"{RELEASE}-self-test-{name}.txt"
    report.unlink(missing_ok=True)
    command = [FOLDER / program, "--self-test", "--report", report, *arguments]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        bare = dict.fromkeys(("PATH", "HOME", "USERPROFILE", "TEMP", "TMP"), home)
        bare |= {key: os.environ[key] for key in ("SYSTEMROOT", "WINDIR", "USERNAME") if key in os.environ}
        environment = bare
        if under:
            # The wrapper needs its own path; the program gets only the screen from it.
            keep_screen = 'exec env -i DISPLAY="$DISPLAY" XAUTHORITY="$XAUTHORITY" "$@"'
            settings = (f"{key}={value}" for key, value in bare.items())
            command, environment = [*under, "sh", "-c", keep_screen, "sh", *settings, *command], os.environ
        ended = subprocess.run(
            command, cwd=home, env=environment, timeout=_SELF_TEST_SECONDS, capture_output=True, check=False
        )
    if ended.returncode or not report.exists():
        written = report.read_text(encoding="utf-8") if report.exists() else ""
        complaint = ended.stderr.decode(errors="replace")
        sys.exit(f"{written}{complaint}The self-test ({name}) ended with status {ended.returncode}.")
    print(f"Self-test passed: {report}")


def leave_out(step: str, need: str, complete: bool) -> None:
    if complete:
        sys.exit(f"{step} needs {need}.")
    print(f"warning: {step} was left out. It needs {need}.", file=sys.stderr)


def test_in_a_window(complete: bool) -> None:
    if WINDOWS:
        self_test("window", "harvest-desktop")
    elif all(map(shutil.which, ("xvfb-run", "xauth"))):
        screen = ("xvfb-run", "--auto-servernum", "--server-args=-screen 0 1366x768x24")
        self_test("window", "harvest-desktop", "-platform", "xcb", under=screen)
    else:
        leave_out("The test in a real window", "Xvfb; see docs/installing.md", complete)


def pack() -> Path:
    if WINDOWS:
        return Path(shutil.make_archive(str(DIST / RELEASE), "zip", DIST, FOLDER.name))
    archive = DIST / f"{RELEASE}.tar.gz"
    # Python's default level, 9, takes far longer for an archive that is hardly smaller.
    with tarfile.open(archive, "w:gz", compresslevel=6) as packed:
        packed.add(FOLDER, FOLDER.name)
    return archive


def write_checksum(file: Path) -> None:
    with file.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    Path(f"{file}.sha256").write_text(f"{digest}  {file.name}\n", encoding="utf-8", newline="\n")
    print(f"Packed: {file}")


def make_installer(complete: bool) -> None:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")
    if not (makensis := shutil.which("makensis") or shutil.which("makensis", path=usual)):
        leave_out("The installer", "NSIS 3", complete)
        return
    installer = DIST / f"{RELEASE}-setup.exe"
    values = {"VERSION": __version__, "SOURCE": FOLDER, "ICON": WORK / "harvest/icon.ico", "OUT": installer}
    defines = (f"-D{name}={value}" for name, value in values.items())
    subprocess.run([makensis, "-V2", *defines, PACKAGING / "installer.nsi"], check=True)
    write_checksum(installer)


def main() -> None:
    parser = argparse.ArgumentParser("dev.py build", description=__doc__)
    parser.add_argument("--complete", action="store_true", help="fail where Xvfb or NSIS is missing")
    complete = parser.parse_args().complete
    for earlier in DIST.glob(f"{RELEASE}*"):
        earlier.unlink()
    freeze()
    check_size()
    self_test("command-line", "harvest")
    self_test("offscreen", "harvest-desktop", "-platform", "offscreen")
    test_in_a_window(complete)
    write_checksum(pack())
    if WINDOWS:
        make_installer(complete)


if __name__ == "__main__":
    main()
