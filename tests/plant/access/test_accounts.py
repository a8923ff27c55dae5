from dataclasses import replace
from pathlib import Path

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.lock_out import MOST_FAILURES
from harvest_desktop.plant.access.permissions import NotAllowedError
from harvest_desktop.plant.maintenance import restoring
from harvest_desktop.plant.maintenance.audit import AuditFilter
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import passwords
from tests.records.helpers import NOON, PASSWORD, PRODUCT, add_people, last_entry, sample

pytest_plugins = ["tests.records.fixtures"]

SUPERVISED = {
    "add product": lambda p, batch: p.products.add(replace(PRODUCT, name="New")),
    "revise": lambda p, batch: p.products.revise(batch.product_id, replace(PRODUCT, max_hours=9), "r"),
    "leave out": lambda p, batch: p.marks.set_left_out(batch.id, True, "r"),
    "process change": lambda p, batch: p.marks.mark_process_change(batch.id, 0, "r"),
    "review": lambda p, batch: p.marks.sign_review(batch.id, "m", "", PASSWORD),
    "backup folder": lambda p, batch: p.backups.configure(p.folder, 3),
    "add account": lambda p, batch: p.accounts.add("x", "X", "supervisor", PASSWORD),
    "promote": lambda p, batch: p.accounts.change(p.accounts.find("olli").id, "O", "supervisor", False, "r"),
    "reset": lambda p, batch: p.accounts.reset_password(p.accounts.find("sue").id, PASSWORD, "r"),
    "idle": lambda p, batch: p.sign_in.set_idle_minutes(0),
    "new code": lambda p, batch: p.sign_in.new_recovery_code(PASSWORD),
    "restore": lambda p, batch: restoring.restore(p, p.folder, Path(p.backups.status().file), "r"),
    "turn off": lambda p, batch: p.sign_in.turn_off(PASSWORD, "r"),
}


@pytest.fixture
def code(filled):
    return add_people(filled)


def test_an_operator_is_refused_what_a_supervisor_may_do(filled, code):
    batch = filled.batches.all()[1]
    for name, action in SUPERVISED.items():
        filled.sign_in.enter("sue", PASSWORD)
        with filled.transaction():
            filled.accounts.change(filled.accounts.find("olli").id, "O", "operator", False, "r")
        filled.sign_in.enter("olli", PASSWORD)
        filled.backups.make_daily()
        entries = filled.audit.count()
        with pytest.raises(NotAllowedError, match="supervisor"):
            action(filled, batch)
        assert filled.audit.count() == entries, name
        filled.sign_in.enter("sue", PASSWORD)
        action(filled, batch)
        assert last_entry(filled).action != "Signed in", name


def test_entries_need_someone_and_carry_their_name(filled, code):
    batch = filled.batches.running()[0].id
    with Plant.open(filled.folder) as fresh:
        with pytest.raises(NotAllowedError, match="Sign in"):
            fresh.samples.add(batch, sample(1))
        fresh.sign_in.enter(" OLLI ", PASSWORD)
        with fresh.clone() as worker:
            assert worker.samples.add(batch, sample(1)).entered.by == "olli"
        fresh.outcomes.harvest(batch, NOON)
        filled.accounts.change(filled.accounts.find("olli").id, "Test Operator", "operator", True, "Left")
        with pytest.raises(NotAllowedError):
            fresh.outcomes.reopen(batch, "Still signed in")
        with pytest.raises(InputError, match="disabled"):
            fresh.sign_in.enter("olli", PASSWORD)
    with pytest.raises(InputError, match="taken"):
        filled.accounts.add("Olli", "Someone else", "operator", PASSWORD)


@pytest.mark.parametrize("way_out", ["wait", "unlock"])
def test_lock_out(filled, code, time, way_out):
    with Plant.open(filled.folder) as other:
        for attempt in range(1, MOST_FAILURES + 1):
            with pytest.raises(InputError, match="locked" if attempt == MOST_FAILURES else "is wrong"):
                other.sign_in.enter("olli", "not the password")
    time.move(minutes=14)
    with pytest.raises(InputError, match="Wait 1 min"):
        filled.sign_in.enter("olli", PASSWORD)
    assert filled.user == "sue"
    if way_out == "wait":
        time.move(minutes=1)
    else:
        filled.accounts.unlock(filled.accounts.find("olli").id)
    assert filled.sign_in.enter("olli", PASSWORD).name == filled.user == "olli"


@pytest.mark.parametrize(("role", "disabled"), [("operator", False), ("supervisor", True)])
def test_the_last_supervisor_stays(filled, code, role, disabled):
    with pytest.raises(InputError, match="last supervisor"):
        filled.accounts.change(filled.accounts.find("sue").id, "S", role, disabled, "r")


def test_a_recovery_code_works_once_and_only_for_a_supervisor(filled, code):
    filled.sign_in.leave()
    with pytest.raises(InputError, match="not an active supervisor"):
        filled.sign_in.recover(code, "olli", "a new password")
    with pytest.raises(InputError, match="at least 8"):
        filled.sign_in.recover(code, "sue", "short")
    following = filled.sign_in.recover(code.lower().replace("-", " "), "sue", "a new password")
    with pytest.raises(InputError, match="not the current"):
        filled.sign_in.recover(code, "sue", "another password")
    with pytest.raises(InputError):
        filled.sign_in.enter("sue", PASSWORD)
    filled.sign_in.enter("sue", "a new password")
    assert filled.sign_in.recover(following, "sue", PASSWORD) != following


def test_a_signature_takes_the_password_and_shows_the_full_name(filled, code):
    batch = filled.batches.finished(1)[0].id
    with pytest.raises(InputError):
        filled.marks.sign_review(batch, "Approved", "", "not the password")
    filled.marks.sign_review(batch, "Approved", "", PASSWORD)
    review = filled.marks.reviews(batch)[-1]
    assert (review.signer, review.meaning, review.entered.at) == ("Test Supervisor", "Approved", NOON)


def test_no_secret_is_readable(filled, code):
    with pytest.raises(InputError):
        filled.sign_in.enter("my secret in the name field", "")
    filled.sign_in.change_password(PASSWORD, "a new password")
    data = filled.file.read_bytes()
    assert not any(s.encode() in data for s in (PASSWORD, "a new password", code, "my secret"))
    assert not filled.audit.search(AuditFilter("argon2"))
    assert filled.audit.verify().intact


def test_the_real_hash_is_argon2id():
    stored = passwords.hash_secret("p\u00e4ssword")
    assert stored.startswith("$argon2id$")
    assert passwords.matches(stored, "pa\u0308ssword")
    assert not passwords.matches("not a hash", "p\u00e4ssword")
