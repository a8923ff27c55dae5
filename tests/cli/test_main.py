import subprocess
import sys


def test_no_command_loads_qt():
    script = "from harvest_desktop.cli.main import harvest; import sys\n"
    script += "harvest(['--help'], standalone_mode=False); sys.exit('PySide6' in sys.modules)"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, "backtest" in ended.stdout) == (0, True)
