"""Urgency, alerts and entry, below the front ends."""

import json
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import product_to_toml
from harvest_desktop.model import clock
from harvest_desktop.model.typed_time import parse_age, parse_moments
from harvest_desktop.plant.board.entering import Query, Typed, review, store_typed
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.handover import handover
from harvest_desktop.plant.values import NewSample
from tests.builders import antibody, readings
from tests.plant.board.reactors import CALM, LOST, RIPE, RUNAWAY, board, start, start_a_fast_and_a_calm_one
from tests.records.helpers import BERLIN, sample

pytest_plugins = ["tests.records.fixtures"]


def alert_trail(plant):
    return [
        row[0].removeprefix("Alert ")
        for row in plant.ledger.rows("SELECT action FROM audit WHERE fact = 'alerts'")
    ]


def test_order_and_urgency_follow_the_risk(empty, harvest):
    for reactor, rows in (("R1", CALM), ("R2", RIPE), ("R3", LOST), ("R4", RUNAWAY)):
        start(empty, reactor, rows)
    status, out, _ = harvest("--data", empty.folder, "status", "--json")
    lines = [json.loads(line) for line in out.splitlines()]
    assert [(line["bioreactor"], line["state"], line["urgency"]) for line in lines] == [
        ("R4", "harvest", "now"),
        ("R3", "failed", "now"),
        ("R2", "harvest", "soon"),
        ("R1", "continue", "none"),
    ]
    assert (status, lines[3]["due_at"][11:]) == (0, "19:00:00+01:00")
    assert "Overlaps with the harvest of R2" in lines[0]["cautions"][-1]
    seal = empty.audit.seal()
    assert harvest("--data", empty.folder, "status")[1].startswith("NOW  R4 B-R4: Harvest")
    assert empty.audit.seal() == seal


def test_urgency_moves_with_the_clock_and_one_cause_gives_one_alert(empty, time):
    start(empty, "R2", RIPE)
    seen = []
    for _ in range(32):
        [row] = board(empty)
        seen.append((row.status.state, row.status.urgency))
        empty.alerts.acknowledge(empty.alerts.open(), "Kim")
        time.move(minutes=15)
    assert list(dict.fromkeys(seen)) == [("harvest", "soon"), ("harvest", "now"), ("harvest overdue", "now")]
    # It calls again when it is due, overdue, at risk and probably lost.
    assert alert_trail(empty)[::2] == ["raised", "became urgent", *["became worse"] * 3]
    assert alert_trail(empty)[1::2] == ["acknowledged"] * 5
    empty.outcomes.harvest(row.running.batch.id, time(), reason="Late")
    board(empty)
    assert (alert_trail(empty)[10:], empty.alerts.open(), empty.audit.verify().intact) == (
        ["cleared"],
        [],
        True,
    )


def test_a_runaway_raises_an_alert_while_the_advice_is_still_to_continue(empty, time):
    start_a_fast_and_a_calm_one(empty)
    start(empty, "Due", CALM, age=12.5)
    fast, due, calm = board(empty)
    assert (due.status.state, due.status.urgency) == ("sample due", fast.status.urgency)
    assert (fast.place, fast.running.advice.action, fast.status.state) == ("Fast", "continue", "at risk")
    assert "Ammonia may be running away" in fast.status.detail and calm.status.urgency == "none"
    assert [alert.text for alert in empty.alerts.open()] == ["Fast Fast: At risk"]


def test_a_runaway_whose_sample_was_brought_forward_names_that_time(empty, time):
    start_a_fast_and_a_calm_one(empty, sampling={"shortest_hours": 6})
    fast, _ = board(empty)
    due = time() + timedelta(hours=fast.running.advice.next_sample_in_hours - 1)
    assert (
        fast.status.detail.startswith("Sample again by")
        and f"{due.astimezone(BERLIN):%H:%M}" in fast.status.detail
    )
    assert not any("again now" in text for text in fast.cautions)


def test_a_runaway_is_amber_although_its_harvest_is_far_off(empty, time):
    start_a_fast_and_a_calm_one(empty, lead_hours=12, max_failure_risk=0.1)
    fast, _ = board(empty)
    assert fast.status.span[0] > fast.running.age(time()) + 8 and fast.status.loss_risk < 0.1
    assert (fast.place, fast.status.state, fast.status.urgency) == ("Fast", "harvest", "soon")


def test_reactors_of_one_round_keep_their_order_as_the_clock_moves(empty, time):
    for reactor in ("R3", "R1", "R2"):
        start(empty, reactor, CALM)
    for _ in range(20):
        time.move(seconds=7)
        assert [row.place for row in board(empty)] == ["R1", "R2", "R3"]


def test_a_weekday_is_the_last_such_day_or_the_next(time):
    now = time().replace(year=2026, month=11, day=4, hour=11)
    past, coming = (parse_moments("sat 10:00", BERLIN, now, ahead=ahead)[0] for ahead in (False, True))
    assert [f"{each.astimezone(BERLIN):%m-%d %H:%M}" for each in (past, coming)] == [
        "10-31 10:00",
        "11-07 10:00",
    ]


def test_the_hand_over_names_a_batch_that_was_lost_in_the_shift(empty, time):
    start(empty, "R1", CALM)
    empty.outcomes.fail(empty.batches.named("B-R1")[0], time(), "Contaminated")
    for hours, is_named in ((7, True), (2, False)):
        time.move(hours=hours)
        assert ("B-R1 in R1', 'Failed" in str(handover(empty, []))) == is_named


def test_a_calm_plant_raises_nothing_until_a_sample_is_overdue(empty, time):
    batch = start(empty, "R1", CALM)
    for hours, state in ((5, "continue"), (1.5, "sample due")):
        time.move(hours=hours)
        assert (board(empty)[0].status.state, alert_trail(empty)) == (state, [])
    time.move(hours=2)
    assert (board(empty)[0].status.state, alert_trail(empty)) == ("sample overdue", ["raised"])
    empty.samples.add(batch, NewSample(drawn_at=time(), awaited=frozenset({"protein", "impurity"})))
    assert (board(empty)[0].status.state, alert_trail(empty)) == ("at the lab", ["raised", "cleared"])
    time.move(hours=5)
    assert board(empty)[0].status.state == "result overdue"


def test_an_alert_is_put_off_only_with_a_name_a_reason_and_an_end(empty, time):
    start(empty, "R2", RIPE)
    board(empty)
    [alert], later = empty.alerts.open(), time() + timedelta(minutes=20)
    for until, reason, person in (
        (later, "", "Kim"),
        (later, "Busy", " "),
        (time(), "Busy", "Kim"),
        (later + timedelta(days=2), "Busy", "Kim"),
    ):
        with pytest.raises(InputError):
            empty.alerts.put_off(alert.id, until, reason, person)
    empty.alerts.put_off(alert.id, later, "Filter change", "Kim")
    with Plant.open(empty.folder) as again:
        [kept] = again.alerts.open()
    assert (kept.person, kept.entered.reason, kept.calls(time())) == ("Kim", "Filter change", False)
    time.move(minutes=21)
    board(empty)
    assert (alert_trail(empty), empty.alerts.open()[0].calls(time())) == (
        ["raised", "put off", "returned"],
        True,
    )


def typed(plant, batch, **levels):
    return Typed(batch, NewSample(readings=readings(**levels), drawn_at=plant.now()))


@pytest.mark.parametrize(
    ("levels", "words", "stored_as"),
    [
        ({"protein": 14.2, "impurity": 6.6}, "wrong way round", ("R1", "6.6", "14.2")),
        ({"protein": 66, "impurity": 14.2}, "decimal mark of Protein", ("R1", "6.6", "14.2")),
        ({"protein": 6.6, "impurity": 14200}, "another unit than g", ("R1", "6.6", "14.2")),
        ({"protein": 2.4, "impurity": 3.3}, "fit B-R2 in R2 far better", ("R2", "2.4", "3.3")),
    ],
    ids=["swapped", "decimal", "unit", "other reactor"],
)
def test_the_check_names_the_likely_slip_and_offers_its_mend(empty, levels, words, stored_as):
    batch = start(empty, "R1", [(0, 1.5, 3.3), (6, 2.5, 5.3), (12, 4.1, 8.7)], age=18)
    start(empty, "R2", CALM[:1], age=6)
    query = review(empty, typed(empty, batch, **levels))
    assert query.text.startswith("B-R1 in R1:") and words in query.text
    [stored] = store_typed(empty, [review(empty, query.answers[0][1])])
    assert (
        empty.batches.get(stored.batch_id).bioreactor,
        str(stored.protein),
        str(stored.impurity),
    ) == stored_as


def test_an_ordinary_sample_is_not_asked_about_but_its_twin_is(empty, time):
    batch = start(empty, "R1", CALM, age=12)
    store_typed(empty, [review(empty, typed(empty, batch, protein=4.3, impurity=5.0))])
    time.move(minutes=2)
    assert "these very values" in review(empty, typed(empty, batch, protein=4.3, impurity=5.0)).text


def test_a_late_result_completes_its_sample_and_can_be_undone(empty, time):
    batch = start(empty, "R1", CALM, age=12)
    part = review(empty, typed(empty, batch, impurity=5.2))
    assert "No value is typed for Protein" in part.text
    store_typed(empty, [review(empty, part.answers[0][1])])
    time.move(hours=2)
    [whole] = store_typed(empty, [review(empty, typed(empty, batch, protein=4.1))])
    assert (whole.hours, whole.awaited, whole.entered.reason) == (12, set(), "")
    assert empty.samples.measured(batch, "").samples[2:] == (whole.sample,)
    empty.samples.withdraw(whole)
    assert (empty.samples.get(whole.id).awaited, empty.samples.get(whole.id).protein) == ({"protein"}, None)
    time.move(hours=4)
    assert isinstance(review(empty, typed(empty, batch, protein=6.5)), Query)


def test_an_analyzer_result_completes_the_sample_that_is_at_the_lab(empty, time, harvest, tmp_path):
    product = empty.products.add(antibody()).id
    batch = empty.batches.start(product, "M-1", "R1", time() - timedelta(hours=26), BERLIN).id
    empty.samples.add(batch, NewSample(24, readings=readings(protein=0.1), awaited=frozenset({"ammonia"})))
    (tmp_path / "p.toml").write_text(product_to_toml(antibody()))
    (tmp_path / "f.csv").write_text(
        "Date & Time,Sample ID,Batch ID,Sample Type,NH4+\n,,,,mmol/L\n"
        f"{time():%Y-%m-%d %H:%M:%S},S1,M-1,Default,1.5\n"
    )
    for _ in range(2):
        assert (
            harvest(
                "--data", empty.folder, "import", tmp_path / "p.toml", tmp_path / "f.csv", "--zone", "UTC"
            )[0]
            == 0
        )
        [only] = empty.samples.of(batch)
        assert (only.hours, only.readings, only.awaited) == (24, readings(protein=0.1, ammonia=1.5), set())


def test_moved_and_swapped_samples_keep_their_clock_time_and_their_trail(empty):
    one, other = start(empty, "R1", CALM), start(empty, "R2", CALM[:1], age=12)
    wrong = empty.samples.of(one)[-1]
    moved = empty.samples.move(wrong.id, other, "Wrong label")
    assert (moved.hours, moved.readings, empty.samples.get(wrong.id).void) == (12, wrong.readings, True)
    assert (moved.entered.reason, moved.moved_from) == ("Wrong label", one)
    assert empty.samples.get(wrong.id).moved_to == other
    mine = empty.samples.add(one, sample(6, 4, 5))
    empty.samples.swap(mine.id, moved.id, "Tubes mixed up")
    assert [str(empty.samples.of(each)[-1].protein) for each in (one, other)] == ["2.4", "4"]
    with pytest.raises(InputError, match="changed since"):
        empty.samples.withdraw(mine)
    assert empty.audit.verify().intact


@pytest.mark.parametrize(
    ("text", "hours"), [("2 h ago", -2), ("1,5h ago", -1.5), ("-45 min", -0.75), ("in 1 h 30 min", 1.5)]
)
def test_a_time_can_be_typed_from_now(time, text, hours):
    assert (parse_age(text), parse_moments(text, BERLIN, time(), time())) == (
        None,
        [time() + timedelta(hours=hours)],
    )


@pytest.mark.skipif(not hasattr(clock.time, "tzset"), reason="Windows names its zone in the registry")
def test_a_zone_given_as_rules_is_not_silently_utc(monkeypatch, time):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        clock.time.tzset()
        zone, warning, mark = (
            clock.local_zone(),
            clock.zone_warning(),
            clock.shown(time(), ZoneInfo("Asia/Tokyo")),
        )
    clock.time.tzset()
    summer = time().replace(month=7)
    assert (summer.astimezone(zone).utcoffset(), zone.key in warning, mark[-4:]) == (
        timedelta(hours=2),
        True,
        " JST",
    )
