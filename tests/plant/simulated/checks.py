"""What must hold in the simulated plant after every act."""

import re
from contextlib import suppress
from datetime import timedelta
from itertools import combinations

from harvest_desktop.model import clock
from harvest_desktop.plant.board.advising import bring_up_to_date
from harvest_desktop.plant.board.laboratory import awaited_results
from harvest_desktop.plant.board.running import running_batch, running_batches
from harvest_desktop.plant.board.status_json import status_json
from harvest_desktop.plant.board.urgency import board_rows
from harvest_desktop.plant.board.week import week_plan
from harvest_desktop.plant.reporting.handover import handover
from harvest_desktop.plant.values import NewSample
from tests.builders import readings
from tests.plant.simulated.cultures import SAMPLE_HOUR, is_open
from tests.records.helpers import BERLIN

_SLACK_HOURS, _A_SECOND = 0.26, timedelta(seconds=1)
# The acts that bring no news of a batch, and settle nothing about it.
_NO_NEWS = ("wait", "acknowledge", "restart", "side measurement")

_TOLD_TO_HARVEST = re.compile(
    r"\b[Hh]arvest(?:ing| that is booked)? on (\w{3})[\w -]*?(?:, by| at) (\d\d:\d\d)"
)


class _Undo(Exception):
    pass


def _if_stored(sim, run, results):
    with suppress(_Undo), sim.plant.transaction():
        sim.plant.samples.add(run.id, NewSample(readings=results, drawn_at=sim.now))
        bring_up_to_date(sim.plant, run.id, False, None)
        [row] = board_rows([running_batch(sim.plant, run.id)], sim.now)
        raise _Undo
    return row


def worse_data_is_no_calmer(sim, run, results):
    worse = readings(viability=results["viability"].value - 4, ammonia=results["ammonia"].value * 1.08)
    before, usual, after = sim.rows[run.id], _if_stored(sim, run, results), _if_stored(sim, run, worse)
    # Better data can make a later harvest pay, and asking to move a booking for that is no sign of danger.
    is_for_a_gain = usual.status.grounds == usual.status.grounds.BOOKING_TO_MOVE and not usual.status.span
    assert is_for_a_gain or after.status.urgency.rank >= usual.status.urgency.rank, (
        usual.status,
        after.status,
    )
    if before.status.span and not run.booked and after.status.state != "failed":
        assert after.status.urgency.rank >= before.status.urgency.rank or before.status.sample_due, (
            after.status
        )
        promised = max(before.status.span[1], run.age(sim.now))
        # In the minutes after the calendar has closed, it is not notice that moves the harvest.
        if not is_open(sim.now) and after.status.state == "harvest overdue":
            return
        # An extra sample may come first, if it leaves full notice for the first time that was promised.
        advice = after.running.advice
        if advice.action == "continue" and advice.extra_sample:
            assert after.status.sample_due + sim.product.lead_hours <= before.status.span[0], after.status
            return
        assert after.status.span and after.status.span[0] <= promised + _SLACK_HOURS, (
            before.status,
            after.status,
        )


def _is_probably_lost(row, age):
    """Before the next thing that people will do."""
    advice = row.running.advice
    acts = [row.status.sample_due, row.running.booked_hours, row.status.span and row.status.span[0]]
    if any(each.channel.fails and each.hours > advice.hours for each in row.awaited):
        acts.append(age)
    return (advice.loss_by(max(min(filter(None, acts), default=age), age)) or 0) > 0.5


def a_batch_that_is_being_lost_calls(sim):
    alerts = {alert.batch_id: alert for alert in sim.plant.alerts.open()}
    for run in sim.running:
        row, was_lost = sim.rows[run.id], run.was_being_lost
        run.was_being_lost = bool(
            row.status.grounds & row.status.grounds.PROBABLY_LOST or row.status.state == "failed"
        )
        if _is_probably_lost(row, run.age(sim.now)):
            sim.counts["probably lost"] += 1
            assert row.status.urgency == "now" and run.id in alerts, row.status
            assert was_lost or alerts[run.id].calls(sim.now), (row.status, alerts[run.id])


def what_turns_red_calls_again(sim):
    alerts = {alert.batch_id: alert for alert in sim.plant.alerts.open()}
    for key, row in sim.rows.items():
        if key in sim.before and sim.before[key].status.urgency != row.status.urgency == "now":
            assert alerts[key].calls(sim.now), (row.status, alerts[key])


def _due(run, key):
    """The first routine time after the value was last drawn. A sample up to 90 minutes early is that one."""
    last = max(drawn.hours for drawn in run.samples.values() if key in {*drawn.results, *drawn.to_come})
    local = clock.hours_after(run.start, last + 1.5).astimezone(BERLIN)
    return local.replace(hour=SAMPLE_HOUR, minute=0, second=0) + timedelta(days=local.hour >= SAMPLE_HOUR)


def what_is_owed_stays_owed(sim, act):
    runs = (*sim.running, *sim.ended)
    owed = {
        (run.id, number, key)
        for run in runs
        for number, drawn in run.samples.items()
        for key in drawn.to_come
    }
    owed |= {(run.id, None, "protein") for run in sim.ended if run.final_awaited}
    assert {each.identity for each in awaited_results(sim.plant)} == owed
    for run in sim.running:
        status, before = sim.rows[run.id].status, sim.before.get(run.id)
        words, due = (
            f"{status.headline} {status.whole_detail}",
            min(_due(run, key) for key in sim.product.weighed),
        )
        if sim.now > due + timedelta(hours=11) and not status.span and status.state != "failed":
            assert "Sample overdue" in words and status.urgency != "none", status
        assert status.sample_due is None or status.sample_due <= run.age(due) + _SLACK_HOURS, status
        if (extra := sim.extra_due(run)) and sim.now > extra and not status.span:
            sim.counts["extra sample owed"] += 1
            assert status.urgency != "none" and ("Sample due" in words or "Sample overdue" in words), status
        late = [d for d in run.samples.values() if "ammonia" in d.to_come and run.age(sim.now) > d.hours + 9]
        assert not late or "Result overdue" in words or status.state == "failed", status
        if before and before.status.state == "harvest overdue" and act in _NO_NEWS:
            assert status.state in ("harvest overdue", "failed"), (before.status, status)
        if before and before.status.span and act in _NO_NEWS:
            # Once the slot has passed, a later booking stands for it. The row must name that, and still call.
            is_named = "Move the booking" in words or "Harvest booked" in words
            is_owed = status.span or (is_named and status.cause)
            assert is_owed or status.state in ("harvest", "harvest overdue"), (before.status, status)


def nothing_forbidden_is_asked(sim):
    for run in sim.running:
        status = sim.rows[run.id].status
        if status.span and status.state == "harvest":
            assert is_open(max(clock.hours_after(run.start, status.span[0]), sim.now), _SLACK_HOURS), status
        assert is_open(sim.now, _SLACK_HOURS) or "Harvest now" not in status.headline + status.detail, status


def all_views_agree(sim, sheet):
    """The window reads the stored advice, where `harvest status` first brings it up to date."""
    stored = board_rows(running_batches(sim.plant), sim.now)
    assert [status_json(row, sim.now) for row in stored] == [
        status_json(row, sim.now) for row in sim.rows.values()
    ]
    for cells, row in zip(sheet[1].rows if stored else [], stored, strict=True):
        assert cells[1] == row.running.batch.name and row.status.headline in cells[-1]
        assert cells[-1].startswith("!") == (row.status.urgency == "now")


def only_one_harvest_time_is_named(sim, sheet):
    """Once a booking or the plan sets the time, no reason, caution or line of the hand-over names another."""
    questioned = [row for row in sim.rows.values() if row.running.is_booking_questioned]
    assert sheet.count("The advice is to move it") == len(questioned)
    assert sheet.count("Harvest, as booked") <= sum(bool(run.booked) for run in sim.running) - len(questioned)
    for run in sim.running:
        row = sim.rows[run.id]
        advice, agreed = row.running.advice, [run.booked, row.running.planned_at]
        if not any(agreed) or row.status.state == "harvest overdue":
            continue
        if advice.action == "harvest" and (row in questioned or not run.booked):
            agreed.append(clock.hours_after(run.start, advice.hours + advice.harvest_in_hours))
        times = {tuple(f"{at.astimezone(BERLIN):%a %H:%M}".split()) for at in agreed if at}
        # An exception is a supervisor's to grant, and no instruction.
        cautions = [each for each in row.cautions if "Call a supervisor" not in each]
        said = " ".join((advice.reason, *cautions))
        assert {*_TOLD_TO_HARVEST.findall(said)} <= times, (said, times)


def the_records_hold_what_was_done(sim):
    for run in (*sim.running, *sim.ended):
        stored = {each.id: (dict(each.readings), each.awaited) for each in sim.plant.samples.of(run.id)}
        assert stored == {key: (drawn.results, {*drawn.to_come}) for key, drawn in run.samples.items()}, run
        booking = sim.plant.bookings.current(run.id)
        assert (booking and booking.starts_at) == run.booked
    titers = {hours: titer for _, brought in sim.history_imports for hours, titer in brought.items()}
    old = sim.plant.batches.find(sim.product_id, "Old")
    assert bool(old) == bool(titers)
    assert not old or {each.hours: each.protein.value for each in sim.plant.samples.of(old.id)} == titers


def the_plan_holds(sim):
    """No two harvests on the line overlap, a booking is the plan, and the advice names the planned time."""
    plan = week_plan(sim.plant, list(sim.rows.values()))
    booked = {run.id: run.booked for run in sim.running}
    for one, other in combinations(plan.on_line(sim.product.harvest_line.lower()), 2):
        # People can harvest when they like, but the plan must work around that.
        is_planned = any(each.row and not each.booked for each in (one, other))
        assert not is_planned or min(one.end, other.end) - max(one.start, other.start) <= _A_SECOND, (
            one.use,
            other.use,
        )
    for harvest in plan.harvests:
        status, running = harvest.row.status, harvest.row.running
        assert harvest.start or status.state == "failed"
        if booked[harvest.key]:
            assert harvest.start == booked[harvest.key]
        elif harvest.start:
            age = running.age(harvest.start)
            sim.counts["planned around another"] += harvest.start != harvest.wanted
            assert is_open(harvest.start) and harvest.start >= sim.now - timedelta(minutes=61)
            if status.span and status.span[1] >= running.age(sim.now) + _SLACK_HOURS:
                assert status.span[0] - _SLACK_HOURS <= age <= status.span[1] + _SLACK_HOURS, (age, status)
            elif running.advice.action == "continue" and not status.span:
                assert age >= running.advice.hours + running.advice.next_sample_in_hours, (age, status)


def check_all(sim, act, _run):
    a_batch_that_is_being_lost_calls(sim)
    what_turns_red_calls_again(sim)
    what_is_owed_stays_owed(sim, act)
    nothing_forbidden_is_asked(sim)
    sheet = handover(sim.plant, list(sim.rows.values()))
    all_views_agree(sim, sheet)
    only_one_harvest_time_is_named(sim, str(sheet))
    the_records_hold_what_was_done(sim)
    if sim.product.harvest_line:
        the_plan_holds(sim)
