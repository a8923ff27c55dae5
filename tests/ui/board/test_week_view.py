"""The week and the published copy, by keys and clicks."""

import shutil

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from harvest_desktop.plant.maintenance.following import PublishedCopy
from tests.plant.board.reactors import at, draw, fed_batch
from tests.plant.board.test_week import days, starts, two_for_thursday
from tests.plant.simulated.cultures import ONE_LINE, product
from tests.ui.board.test_week_of_shifts import again
from tests.ui.gestures import click, click_button, press, settle, submitting, type_in, until

pytest_plugins = ["tests.records.fixtures"]
Key, LEFT = Qt.Key, Qt.MouseButton.LeftButton


def open_week(window):
    press(window, Key.Key_F7)
    settle(window)
    return window.board.week


def test_asking_for_the_board_leaves_the_week(open_window, empty, time):
    two_for_thursday(empty, time, **ONE_LINE)
    week = open_week(window := open_window(empty))
    press(window, Key.Key_1, Qt.KeyboardModifier.ControlModifier)
    assert not week.isVisible() and window.board.list.isVisible()


def test_a_harvest_is_moved_by_keys_priced_and_booked(open_window, empty, time, answer):
    first, second = two_for_thursday(empty, time, **ONE_LINE)
    week = open_week(window := open_window(empty))
    assert "early to leave Centrifuge to B-R1" in week.remarks.item(0).text()
    press(window, Key.Key_Up)
    assert week.lanes.chosen.key == first
    press(window, Key.Key_Down)
    for key in (Key.Key_PageDown, Key.Key_Left, Key.Key_Left):
        press(window, key)
    settle(window)
    assert week.price.text().startswith("B-R2 on Thu 12:00") and "Others move: B-R1" in week.price.text()
    assert not empty.bookings.of(second)
    answer(lambda dialog: press(dialog, Key.Key_Return))
    press(window, Key.Key_Return)
    again(window)
    until(lambda: days(week.plan)["R1"] != "Thu")
    assert starts(week.plan)["R2"] == "Thu 12:00"
    assert empty.bookings.current(second) and not empty.bookings.of(first)
    press(window, Key.Key_Right)
    press(window, Key.Key_Escape)
    assert week.isVisible() and week.lanes.trial is None
    press(window, Key.Key_Escape)
    assert window.board.list.isVisible()


def test_a_dragged_harvest_is_priced_and_a_new_sample_renews_the_plan(
    open_window, empty, time, pick, tmp_path
):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 8, ammonia=7, **ONE_LINE)
    week = open_week(window := open_window(empty))
    spot, before = week.lanes.spot_of(batch).toPoint(), days(week.plan)
    QTest.mousePress(week.lanes, LEFT, pos=spot)
    QTest.mouseMove(week.lanes, there := spot + QPoint(300, 0))
    QTest.mouseRelease(week.lanes, LEFT, pos=there)
    settle(window)
    assert "B-R1 on Sat" in week.price.text() and "outside the plant's rule" in week.price.text()
    time.move(hours=2)
    draw(empty, batch, ammonia=9.8)
    window.session.changed.emit()
    until(lambda: days(week.plan) != before)
    assert days(week.plan) == {"R1": "Tue"}
    pick(tmp_path / "week.pdf")
    click(week.save_button)
    settle(window)
    assert (tmp_path / "week.pdf").read_bytes().startswith(b"%PDF")


def test_a_batch_is_planned_moved_off_a_weekend_and_started(open_window, empty, time, answer):
    at(time, "Mon 09:00")
    fed_batch(empty, "R1", 12, **ONE_LINE)
    week = open_week(window := open_window(empty))
    answer(submitting("N-1", None, "R2", "Sun 08:00"))
    click(week.plan_button)
    again(window)
    assert (
        "N-1 would be ready when no harvest can start" in week.remarks.item(0).text()
        and week.lanes.chosen.name == "N-1"
    )
    press(window, Key.Key_PageDown)
    answer(submitting(None))
    press(window, Key.Key_Return)
    again(window)
    assert f"{empty.planned_batches.all()[0].starts_at:%a}" == "Mon"
    assert "would be ready" not in week.remarks.item(0).text()
    answer(submitting(None))
    click_button(week, "Start batch…")
    again(window)
    assert [each.bioreactor for each in week.plan.harvests if each.row] == ["R1", "R2"]


def test_the_week_copes_with_batches_that_cannot_be_planned(open_window, empty, time, pick, tmp_path):
    product_id = empty.products.add(product(**ONE_LINE)).id
    week = open_week(window := open_window(empty, page="board"))
    assert (
        week.remarks.item(0).text() == "No batch is running or planned." and not week.book_button.isEnabled()
    )
    empty.batches.start(product_id, "Undated", "", None)
    empty.batches.start(product_id, "Unsampled", "R2", time())
    fed_batch(empty, "R3", 9, ammonia=13, max_hours=240, **ONE_LINE)
    window.session.changed.emit()
    until(lambda: len(week.plan.harvests) == 3)
    said = [week.remarks.item(row).text() for row in range(week.remarks.count())]
    assert said == ["! B-R3 has failed.", "Undated has no inoculation time, so it cannot be planned."]
    prices = []
    for harvest in week.plan.harvests:
        week.lanes.choose(harvest.key)
        press(window, Key.Key_Right)
        settle(window)
        prices.append(week.price.text().partition(".")[0])
    assert "Unsampled has no forecast yet" in prices and "B-R3 has failed" in prices
    pick(tmp_path / "week.pdf")
    click(week.save_button)
    until((tmp_path / "week.pdf").exists)
    settle(window)


def test_a_second_window_follows_the_plant_through_an_outage(open_window, empty, time, answer, tmp_path):
    first, _ = two_for_thursday(empty, time, **ONE_LINE)
    plant_window, share = open_window(empty), tmp_path / "share"

    def choose(dialog):
        type_in(dialog, str(share))
        settle(dialog)
        assert "is not there" in dialog.problem.text()
        share.mkdir()
        press(dialog, Key.Key_Return)

    def publish_and_fetch():
        for window, part in ((plant_window, plant_window.trust.publisher), (desk, desk.trust.follower)):
            part.look()
            settle(window)

    answer(choose)
    plant_window.trust.publish.trigger()
    settle(plant_window)
    (copy := PublishedCopy(share, tmp_path)).fetch()
    desk = open_window(empty.held.enter_context(copy.open()))
    desk.follow(copy)
    week = open_week(desk)
    assert days(week.plan) == {"R2": "Wed", "R1": "Thu"} and not week.book_button.isEnabled()
    assert "under a minute old" in desk.trust.banner.texts["copy"]
    shutil.rmtree(share)
    time.move(minutes=10)
    empty.bookings.book(first, at_time := time().replace(day=6))
    publish_and_fetch()
    assert "is not there" in plant_window.trust.banner.texts["publish"]
    assert desk.trust.banner.texts["old copy"].startswith("OUT OF DATE")
    share.mkdir()
    publish_and_fetch()
    assert "publish" not in plant_window.trust.banner.texts and [*desk.trust.banner.texts] == ["copy"]
    assert [(each.start, each.booked) for each in week.plan.harvests][-1] == (at_time, True)
    assert days(week.plan)["R2"] == "Thu"
    desk.close()
