name: Test and build

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test-and-build:
    strategy:
      fail-fast: false
      matrix:
        # A Linux build runs on systems at least as new as the one that made it.
        os: [ubuntu-24.04, windows-2025]
        include:
          # The oldest version that is supported. On Linux it still gets its security fixes.
          - os: ubuntu-24.04
            python: "3.11"
          # Windows gets builds only while a version gets bug fixes. Those to expat and zipfile
          # matter here, since they parse imported workbooks.
          - os: windows-2025
            python: "3.14"
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
          cache: pip
          cache-dependency-path: packaging/requirements.txt
      - if: runner.os == 'Linux'
        run: .ci/run
      - if: runner.os == 'Windows'
        shell: bash
        run: |
          choco install nsis --no-progress --yes
          python packaging/dev.py test
          python packaging/dev.py build --complete
      - uses: actions/upload-artifact@v6
        with:
          name: harvest-desktop-${{ runner.os }}
          path: dist/harvest-desktop-*
          if-no-files-found: error
