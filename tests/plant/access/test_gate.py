"""Walks every public act of the plant. A new one fails here until it says with `@needs` who may do it."""

import importlib
import inspect
import pkgutil
import re
from contextlib import suppress
from functools import partial
from itertools import chain
from types import FunctionType

import pytest

import harvest_desktop.plant
from harvest_desktop import api
from harvest_desktop.plant.access.permissions import NotAllowedError, Permission
from harvest_desktop.plant.maintenance.restoring import open_backup
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.batch_report import batch_report
from harvest_desktop.plant.reporting.history import BatchFilter
from harvest_desktop.plant.reporting.period_report import period_report
from harvest_desktop.plant.transfer.exporting import export_tables
from tests.records.helpers import PASSWORD, add_people, last_entry

pytest_plugins = ["tests.records.fixtures"]

# The door's own hinges: they open, close and ask, and hand out no records.
HINGES = """open open_read_only open_view clone job close now changed_elsewhere check_file refusal
    role_refusal allowed require transaction record entry_ahead_of_clock entry_long_before_clock"""
METHODS = (FunctionType, classmethod, staticmethod)
ANYONE = {Permission.VIEW, Permission.UNATTENDED}
MAY = {
    "supervisor": set(Permission),
    "operator": ANYONE | {Permission.ENTER, Permission.EXPORT},
    "signed out": ANYONE,
    "locked": ANYONE,
    "disabled": ANYONE,
    "read-only": ANYONE | {Permission.EXPORT, Permission.RESTORE},
}
# All that is stored, or written to a file, with nobody signed in.
UNATTENDED = {
    "advice.store",
    "alerts.follow",
    "probes.add",
    "ProbeFeed.follow",
    "bring_up_to_date",
    "with_advice",
    "plans.store",
    "renew_plan",
    "keep_plan_for",
    "week_plan",
    "publish",
    "backups.make_daily",
    "sign_in.recover",
    "check_writable",
}


def routines(owner):
    names = (name for name in dir(owner) if not name.startswith("_"))
    return {
        name: getattr(owner, name)
        for name in names
        if isinstance(inspect.getattr_static(owner, name), METHODS)
    }


def takes_plant(parameter):
    return parameter.annotation is Plant or bool(re.match(r"'?Plant\b", str(parameter.annotation)))


def acts(plant):
    """The methods of the plant and of its parts, and whatever in its package or the API takes a plant."""
    found = {name: act for name, act in routines(plant).items() if name not in HINGES.split()}
    for attribute, part in vars(plant).items():
        if not attribute.startswith("_") and type(part).__module__.startswith("harvest_desktop.plant."):
            found |= {f"{attribute}.{name}": act for name, act in routines(part).items()}
    packages = (
        pkgutil.walk_packages(each.__path__, f"{each.__name__}.") for each in (harvest_desktop.plant, api)
    )
    for each in chain(*packages):
        for name, thing in vars(importlib.import_module(each.name)).items():
            if name.startswith("_") or getattr(thing, "__module__", None) != each.name:
                continue
            members = {f"{name}.{k}": v for k, v in routines(thing).items()} if inspect.isclass(thing) else {}
            for title, act in (members or {name: thing}).items():
                if inspect.isroutine(act) and any(map(takes_plant, parameters(act))):
                    found[f"{each.name}:{title}" if title in found else title] = act
    return found


def parameters(act):
    with suppress(ValueError):
        return inspect.signature(act).parameters.values()
    return ()


def is_refused(act, plant):
    """With nothing for arguments, an act that gets past the gate soon stumbles."""
    needed = [each for each in parameters(act) if each.default is each.empty and "VAR" not in each.kind.name]
    try:
        act(**{each.name: plant if takes_plant(each) else None for each in needed})
    except NotAllowedError as error:
        return any(
            frame.name == "gated" for frame in pytest.ExceptionInfo.from_exception(error).traceback[:2]
        )
    except Exception:  # noqa: BLE001
        return False
    return False


def test_every_act_declares_its_permission(empty):
    found = acts(empty)
    assert {"samples.add", "accounts.all", "export_tables", "Inbox.scan", "Overview.of"} <= found.keys()
    assert [name for name, act in found.items() if not hasattr(act, "permission")] == []


def test_what_is_open_to_all_changes_and_hands_out_nothing_unless_listed(empty):
    found = acts(empty)
    assert {name for name, act in found.items() if act.permission is Permission.UNATTENDED} == UNATTENDED
    for name, act in found.items():
        if act.permission is Permission.VIEW and not name.startswith("sign_in."):
            assert not re.search(
                r"\.transaction\(|note_export|replacing\(|write_pdf", inspect.getsource(act)
            ), name


@pytest.mark.parametrize("who", MAY)
def test_every_act_as_each_kind_of_person(filled, who):
    add_people(filled)
    plant = filled.held.enter_context(
        Plant.open_read_only(filled.file) if who == "read-only" else Plant.open(filled.folder)
    )
    if who != "signed out":
        plant.sign_in.enter("olli" if who in ("operator", "disabled") else "sue", PASSWORD)
    if who == "locked":
        plant.sign_in.leave("Idle")
    if who == "disabled":
        filled.accounts.change(filled.accounts.find("olli").id, "O", "operator", True, "Left")
    signed_in, seal = plant.sign_in.name, plant.audit.seal
    for name, act in acts(plant).items():
        before = seal()
        assert is_refused(act, plant) == (act.permission not in MAY[who]), name
        assert seal() == before or act.permission in MAY[who] - {Permission.VIEW} or "sign_in." in name, name
        plant.sign_in.name = signed_in


def test_data_leaves_only_with_a_permission_and_an_entry(filled, tmp_path):
    add_people(filled)
    daily, batch = filled.backups.make_daily(), filled.batches.all()[1].id
    for leave, words in (
        (partial(export_tables, filled, ["samples", "advice"]), "samples, advice"),
        (partial(batch_report, filled, batch, tmp_path / "batch.pdf"), "batch.pdf"),
        (partial(period_report, filled, BatchFilter(), tmp_path / "period.pdf"), "period.pdf"),
        (partial(filled.audit.table, [1]), "entries: 1"),
        (partial(filled.backups.save_as, tmp_path / "copy"), "copy; seal"),
        (filled.backups.make_now, "seal"),
        (lambda: open_backup(filled, daily).close(), daily.name),
    ):
        filled.sign_in.leave("Idle")
        with pytest.raises(NotAllowedError):
            leave()
        filled.sign_in.enter("olli", PASSWORD)
        leave()
        assert last_entry(filled).user == "olli" and words in last_entry(filled).new


def test_the_python_interface_reaches_records_only_through_the_gate(filled):
    reaching = [
        name
        for name in api.__all__
        if inspect.isfunction(call := getattr(api, name)) and "plant" in call.__code__.co_varnames
    ]
    assert reaching == ["read_records"]
    add_people(filled)
    for place in (filled.backups.make_daily(), filled.folder):
        with pytest.raises(NotAllowedError):
            api.read_records(place, "outcomes")
        assert len(api.read_records(place, "outcomes", user="olli", password=PASSWORD)) == 3
    assert (last_entry(filled).user, last_entry(filled).action) == ("olli", "Export asked for")
