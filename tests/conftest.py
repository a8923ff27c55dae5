import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from harvest_desktop import use_one_math_thread
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.records import database
from harvest_desktop.ui.no_window import bring_a_font

use_one_math_thread()
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "win32":
    bring_a_font()
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _away_from_home(tmp_path_factory):
    """No test reads or writes the records, logs or preferences of whoever runs it."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CONFIG_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
            patch.setenv(name, str(home))
        yield home


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(request, monkeypatch):
    """That wait guards only against a power cut. The tests of the records keep it."""
    if request.path.parent.name != "records":
        monkeypatch.setattr(database, "SYNCHRONOUS", "OFF")


@pytest.fixture
def case_study():
    """The paper's product. Batches start at 1.5 g and 2 g and grow by 0.488 +- 0.144 a period."""
    return Product(
        "Case study",
        6,
        48,
        Channel("Protein", "g", 30),
        Channel("Impurity", "g", 50),
        Costs(10, 1, 2, 880),
        "constant",
    )


@pytest.fixture
def shared():
    """Real runs and analyzer exports, which are not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("no shared folder beside the checkout")
    return folder


@pytest.fixture
def harvest(monkeypatch, capsys):
    """Run the command line in this process; returns (exit status, standard output, standard error)."""
    from harvest_desktop.cli.main import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["harvest", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code or 0, *capsys.readouterr())

    return run
