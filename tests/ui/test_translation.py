import ast
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import PySide6
import pytest
from PySide6.QtCore import QLocale

import harvest_desktop
from harvest_desktop.text import install_translator
from harvest_desktop.ui.application import install_language

pytest_plugins = ["tests.records.fixtures"]

PACKAGE = Path(harvest_desktop.__file__).parent


def qt_tool(name, *arguments):
    program = Path(PySide6.__file__).with_name(name + (".exe" if sys.platform == "win32" else ""))
    subprocess.run([program, *arguments], check=True, capture_output=True)


@pytest.fixture(scope="module")
def collected(tmp_path_factory):
    file = tmp_path_factory.mktemp("translations") / "harvest_de.ts"
    qt_tool("lupdate", "-extensions", "py", PACKAGE, "-ts", file)
    return file


def test_qt_collects_every_text_as_the_program_asks_for_it(collected):
    calls = [
        node
        for file in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"
    ]
    assert [ast.unparse(call) for call in calls if not isinstance(call.args[0], ast.Constant)] == []
    contexts = ElementTree.parse(collected).findall("context")
    found = {source.text for each in contexts if not each.findtext("name") for source in each.iter("source")}
    assert {call.args[0].value for call in calls} - found == set()


def test_a_translation_reaches_the_window(collected, qapp, open_window, filled, request, tmp_path):
    tree = ElementTree.parse(collected)
    for message in tree.iter("message"):
        message.find("translation").attrib.clear()
        message.find("translation").text = f"«{message.findtext('source')}»"
    tree.write(tmp_path / "harvest_eo.ts", encoding="utf-8")
    qt_tool("lrelease", tmp_path / "harvest_eo.ts")
    request.addfinalizer(lambda: install_translator(str))
    install_language(qapp, QLocale("eo"), tmp_path)
    window = open_window(filled)
    assert (window.tabs.tabText(0), window.batches.panel.headline.text()) == ("«Board»", "«Continue»")
