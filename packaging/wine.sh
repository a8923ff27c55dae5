#!/usr/bin/env bash
# Run the tests under Wine, then freeze for Windows, install, run, upgrade and uninstall. It finds faults that
# only Windows has; never ship what it makes. Needs micromamba, and Debian's wine, wine64, wine32:i386, nsis
# and binutils. usage: wine.sh [WORK_FOLDER [tests | build]]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python3 "$root/packaging/dev.py" setup
pip=("$root/.venv/bin/python" -m pip install --quiet --disable-pip-version-check)
work=${1:-$root/build/wine} only=${2:-}
mkdir -p "$work"
cd "$work"
work=$PWD
export WINEPREFIX=$PWD/prefix WINEDEBUG=-all
export WINEDLLOVERRIDES="mscoree,mshtml=;winemenubuilder.exe=d;winedbg.exe=d"
drive=$WINEPREFIX/drive_c

# Windows' Python fails on standard streams that are files, so it gets pipes.
windows() { wine "$@" </dev/null 2>&1 | cat; }
# Only Python may see its libraries: they would stand in for Wine's own, and for those that a build lacks.
python() { WINEPATH=Z:$work/python/Library/bin windows "$work/python/python.exe" "$@"; }
must() { "${@:2}" || { echo "FAILED: $1" >&2; exit 1; }; echo "ok: $1"; }
refused() { local status=0; windows "${@:2}" || status=$?; [ "$status" = "$1" ]; }

if [ ! -e python/ready ]; then
  rm -rf python
  micromamba create --yes --quiet --prefix "$PWD/python" --platform win-64 --override-channels -c conda-forge python=3.11
  # Wine has a C runtime of its own, and would take this folder of Linux's for Lib.
  rm -rf python/lib python/ucrtbase.dll python/api-ms-win-*.dll
  printf '%s\n' '..\..\..\source' '..\..\..\source\packaging' > python/Lib/site-packages/source.pth
  # Wine 8 lacks parts of Windows that the pinned NumPy and Qt use. The pinned pandas needs that NumPy.
  sed -E -e 's/; sys_platform.*//; s/^numpy==.*/numpy==1.26.4/; s/^pandas==.*/pandas==3.0.6/' \
    -e 's/^(PySide6_Essentials|shiboken6)==.*/\1==6.9.3/' \
    "$root/packaging/requirements.txt" > requirements.txt
  "${pip[@]}" --no-deps --target python/Lib/site-packages --platform win_amd64 --python-version 3.11 \
    --only-binary=:all: -r requirements.txt
  touch python/ready
fi

rm -rf prefix source
windows wineboot -i
windows winecfg -v win10
# Rust's random numbers, and so the workbook reader, need a function that Wine 8 has by an older name.
if [ ! -e "$drive/windows/system32/bcryptprimitives.dll" ]; then
  printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' > random.def
  ld -m i386pep --shared --entry 0 -o "$drive/windows/system32/bcryptprimitives.dll" random.def
fi

mkdir source
cp -r "$root"/{harvest_desktop,packaging,resources,docs,tests,benchmarks,pyproject.toml,README.md} source
if [ "$only" != build ]; then
  (cd source && must "the tests" python -m pytest -q -p no:cacheprovider)
fi
[ "$only" != tests ] || exit 0

python -c "import freeze; freeze.freeze(); freeze.check_size()"
version=$("$root/.venv/bin/python" -c "from harvest_desktop import __version__; print(__version__)")
makensis -V2 "-DVERSION=$version" "-DSOURCE=$PWD/source/dist/harvest-desktop" \
  "-DICON=$PWD/source/build/harvest/icon.ico" "-DOUT=$PWD/installer.exe" source/packaging/installer.nsi

printf 'batch,hours,protein,impurity\r\nÄ-1,0,1.5,2\r\nÄ-1,6,2.4,3.3\r\nÄ-1,12,4.1,5.2\r\n' > samples.csv
product=source/resources/demo/antigen.toml
exported() { windows "$1/harvest.exe" export | tr -d '\r' | cut -d, -f1-4 | diff - <(tr -d '\r' < samples.csv); }

try_installation() {
  local mode=$1 program=$2 data=$3 menu=$4/Microsoft/Windows/Start\ Menu/Programs/Harvest\ Desktop
  must "silent install /$mode" windows installer.exe /S "/$mode"
  must "start-menu entry" test -e "$menu/Harvest Desktop.lnk"
  must "command-line self-test" windows "$program/harvest.exe" --self-test --report "$mode-harvest.txt"
  must "advise" windows "$program/harvest.exe" advise "$product" samples.csv
  must "import" windows "$program/harvest.exe" import "$product" samples.csv
  must "records in $data" test -e "$data/harvest.sqlite3"
  must "verify and back up" windows "$program/harvest.exe" backup
  must "window self-test, offscreen" \
    windows "$program/harvest-desktop.exe" --self-test --report "$mode-window.txt" -platform offscreen
  if [ "$mode" = AllUsers ]; then
    must "no second copy for one account" refused 5 installer.exe /S /CurrentUser
  fi
  touch "$program/_internal/left-over"
  must "upgrade" windows installer.exe /S
  must "old files gone" test ! -e "$program/_internal/left-over"
  must "records whole after the upgrade" exported "$program"
  cp "$data/harvest.sqlite3" before.sqlite3
  must "uninstall" windows "$program/uninstall.exe" /S "/$mode"
  wineserver -w
  must "program and menu gone" test ! -e "$program/_internal" -a ! -e "$program/harvest.exe" -a ! -e "$menu"
  must "records untouched" cmp before.sqlite3 "$data/harvest.sqlite3"
}

own=$drive/users/$(id -un)/AppData
try_installation CurrentUser "$own/Local/Programs/Harvest Desktop" "$own/Local/Harvest Desktop" "$own/Roaming"
try_installation AllUsers "$drive/Program Files/Harvest Desktop" "$drive/ProgramData/Harvest Desktop" "$drive/ProgramData"
echo "All steps passed under Wine."
