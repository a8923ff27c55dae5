import ast
import importlib
import pkgutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import harvest_desktop
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.plant.plant import Plant
from harvest_desktop.released.aliases import MODULES, NAMES
from tests.builders import batch, with_prior

PACKAGE = Path(harvest_desktop.__file__).parent


def named(path):
    return pkgutil.resolve_name(f"harvest_desktop.{path}")


def nodes(*folders):
    for file in (file for folder in folders for file in (PACKAGE.parent / folder).rglob("*.py")):
        yield from ((file, node) for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))))


def test_every_old_name_leads_to_its_new_home():
    for old, new in NAMES.items():
        assert named(old) is named(new), old
    for old, new in MODULES.items():
        module = importlib.import_module(f"harvest_desktop.{old}")
        for name, thing in vars(named(f"{new}:")).items():
            has_own_line = f"{old}:{name}" in NAMES or f"{old}.{name}" in MODULES
            if not name.startswith("_") and not has_own_line:
                assert getattr(module, name) is thing, (old, name)


def test_old_imports_work_in_every_spelling():
    found = {}
    exec(
        "from harvest_desktop.plant.audit import *\n"
        "from harvest_desktop.plant import inbox\n"
        "from harvest_desktop.files.loading import load_file\n"
        "import harvest_desktop.files.writing",
        found,
    )
    assert found["Entry"] is named("plant.maintenance.audit:AuditEntry")
    assert found["inbox"].Inbox is named("plant.transfer.inbox:Inbox")
    assert found["load_file"] is named("files.loading.sources:load_file")
    assert found["harvest_desktop"].files.writing.save is named("files.output.writing:save")


def test_what_never_existed_still_fails():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("harvest_desktop.plant.nothing")
    for path in ("plant.audit:Nothing", "plant.plant:Nothing", "plant:nothing"):
        with pytest.raises(AttributeError):
            named(path)


def test_a_part_can_still_be_made_from_a_plant(tmp_path, case_study):
    with Plant.open(tmp_path) as plant:
        named("plant.products:Products")(plant=plant).add(case_study)
        assert [stored.name for stored in plant.products.all()] == ["Case study"]
        assert isinstance(plant.samples, named("plant.samples:Samples"))
        assert not isinstance(plant.products, named("plant.samples:Samples"))


def test_advice_by_rule_answers_only_where_the_model_does_not(case_study):
    by_rule = named("planning.advisor:advice_by_rule")
    request = Request(case_study, (), batch((0, 1, 40)))
    assert by_rule(AdviceContext(request)) == advise(request)
    assert by_rule(AdviceContext(Request(with_prior(case_study), (), request.batch))) is None


def test_the_table_is_loaded_only_when_asked_for():
    script = (
        "import pkgutil, sys, harvest_desktop as h\n"
        "for found in pkgutil.walk_packages(h.__path__, 'harvest_desktop.'):\n"
        "    if '.released.' not in found.name and '__main__' not in found.name: __import__(found.name)\n"
        "print('harvest_desktop.released.aliases' in sys.modules)\n"
        "import harvest_desktop.plant.demo\n"
        "print('harvest_desktop.released.aliases' in sys.modules)"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ended.stdout.split() == ["False", "True"]


def test_the_project_uses_no_old_name():
    def is_old(module, name):
        module = module.removeprefix("harvest_desktop.")
        here = PACKAGE.joinpath(*module.split("."), name)
        if here.is_dir() or here.with_suffix(".py").is_file():
            return False
        return module in MODULES or f"{module}.{name}" in MODULES or f"{module}:{name}" in NAMES

    assert is_old("harvest_desktop.plant", "inbox") and is_old("harvest_desktop.analysis.yields", "Result")
    used = [
        (file.name, node.module, alias.name)
        for file, node in nodes("harvest_desktop", "tests", "benchmarks", "packaging")
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if is_old(node.module or "", alias.name)
    ]
    assert used == []


def test_no_class_name_is_used_twice():
    current = (node for file, node in nodes("harvest_desktop") if "released" not in file.parts)
    names = Counter(node.name for node in current if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
