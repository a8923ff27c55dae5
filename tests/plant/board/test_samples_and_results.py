"""What is due stays due, and each value is awaited on its own."""

from datetime import timedelta

import pytest

from harvest_desktop.files.product_file import write_product
from harvest_desktop.plant.board.entering import Query, Typed, review, store_typed
from harvest_desktop.plant.board.laboratory import awaited_results, give_up, store_results
from harvest_desktop.plant.reporting.handover import handover
from harvest_desktop.plant.repositories.probes import block_of
from harvest_desktop.plant.values import NewSample
from tests.builders import readings
from tests.plant.board.reactors import at, board, draw, fed_batch
from tests.plant.simulated.cultures import CHOSEN_SAMPLES, product
from tests.records.helpers import BERLIN

pytest_plugins = ["tests.records.fixtures"]
pytestmark = pytest.mark.usefixtures("in_berlin")


def typed(plant, batch, **levels):
    return Typed(batch, NewSample(readings=readings(**levels), drawn_at=plant.now()))


@pytest.fixture
def titers_at_the_lab(empty, time):
    """Of Tuesday to Friday."""
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 2, ammonia=2)
    for number, day in enumerate(("Tue", "Wed", "Thu", "Fri")):
        at(time, f"{day} 09:00")
        store_typed(
            empty, [review(empty, typed(empty, batch, viability=94 - number, ammonia=2.3 + number / 3))]
        )
    return batch


def test_a_side_measurement_leaves_the_sample_overdue(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 2)
    at(time, "Wed 16:00")
    draw(empty, batch, cells=12)
    assert (board(empty)[0].status.state, len(empty.alerts.open())) == ("sample overdue", 1)


def test_an_extra_sample_does_not_move_the_routine(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 2)
    at(time, "Mon 22:31")
    extra = review(empty, typed(empty, batch, viability=94, ammonia=4.3))
    assert not extra.sample.awaited
    store_typed(empty, [extra])
    assert board(empty)[0].status.detail.startswith("Next sample Tue 09:00")


def test_what_the_plan_leaves_out_raises_nothing(empty, time):
    settings = {"sampling": {"at": ["09:00"], "from_hours": 72}, "attributes__ammonia__every_hours": 48}
    at(time, "Mon 09:00")
    batch = empty.batches.start(empty.products.add(product(**settings)).id, "B", "R1", time(), BERLIN).id
    at(time, "Wed 20:00")
    assert board(empty)[0].status.urgency == "none"
    for day, levels in (("Thu", {"ammonia": 2}), ("Fri", {})):
        at(time, f"{day} 09:00")
        store_typed(empty, [review(empty, typed(empty, batch, viability=97 - len(levels), **levels))])
        assert board(empty)[0].status.urgency == "none"
    at(time, "Sat 09:00")
    assert "No value is typed for Ammonia" in review(empty, typed(empty, batch, viability=94)).text


def test_a_limit_that_stays_at_the_lab_is_overdue_despite_new_samples(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 2)
    for day in ("Tue", "Wed"):
        at(time, f"{day} 09:00")
        draw(empty, batch, ["ammonia"], protein=3.5, viability=93)
    assert (board(empty)[0].status.headline, len(empty.alerts.open())) == ("Result overdue", 1)
    give_up(empty, awaited_results(empty)[0], "The tube broke")
    assert [each.hours for each in awaited_results(empty)] == [96]


def test_a_late_titer_typed_beside_todays_values_reaches_its_own_sample(empty, time, titers_at_the_lab):
    at(time, "Sat 09:00")
    query = review(empty, typed(empty, titers_at_the_lab, protein=3.4, viability=89, ammonia=3.8))
    assert "Which sample is 3.4 g/L of?" in query.text and query.answers[0][0] == "That of Tue 09:00"
    store_typed(empty, [review(empty, query.answers[0][1])])
    _, tuesday, *_, today = empty.samples.of(titers_at_the_lab)
    assert (tuesday.protein.value, tuesday.awaited, today.protein, today.awaited) == (
        3.4,
        set(),
        None,
        {"protein"},
    )
    replayed = empty.samples.as_it_came(empty.batches.get(titers_at_the_lab))
    assert replayed.samples[1].arrived == {"protein": 168}


def test_each_missing_value_is_settled_on_its_own(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 2, protein__lab_hours=None)
    at(time, "Tue 09:00")
    query = review(empty, typed(empty, batch, viability=93))
    second = review(empty, dict(query.answers)["Titer is at the lab"])
    assert isinstance(second, Query) and "No value is typed for Ammonia." in second.text
    assert review(empty, second.answers[-1][1]).sample.awaited == {"protein"}


def test_an_old_value_shows_its_age(empty, titers_at_the_lab):
    assert "Titer 3 g/L (4 days old), Viability 91%," in str(handover(empty, board(empty)))


def test_a_labs_file_completes_the_samples_near_its_times_and_warns_of_the_rest(
    empty, titers_at_the_lab, harvest, tmp_path
):
    write_product(empty.products.all()[0].product, tmp_path / "p.toml")
    rows = "B-R1,72,3.4\nB-R1,95.84,3.8\nB-R1,120.16,4.2\n"

    def bring(text):
        (tmp_path / "lab.csv").write_text(f"batch,hours,protein\n{text}")
        return harvest("--data", empty.folder, "import", tmp_path / "p.toml", tmp_path / "lab.csv")

    for _ in range(2):
        assert "awaits" not in bring(rows)[2]
        assert [str(each.protein) for each in empty.samples.of(titers_at_the_lab)] == [
            "3",
            "3.4",
            "3.8",
            "4.2",
            "None",
        ]
    assert "still awaits this result for the samples at 144 h" in bring("B-R1,137,4.6\n")[2]


def test_a_second_labs_file_for_awaited_samples_is_not_taken_for_another_run(empty, time, harvest, tmp_path):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 2, ammonia=2)
    for _ in range(7):
        time.move(hours=24)
        draw(empty, batch, ["protein"], viability=94)
    write_product(empty.products.all()[0].product, tmp_path / "p.toml")
    for name, days in (("first.csv", (3, 5, 7, 9)), ("second.csv", (4, 6, 8))):
        rows = "".join(f"B-R1,{24 * day + 0.1},{3 * 1.1 ** (day - 2):.2f}\n" for day in days)
        (tmp_path / name).write_text(f"batch,hours,protein\n{rows}")
        assert harvest("--data", empty.folder, "import", tmp_path / "p.toml", tmp_path / name)[0] == 0
    assert not awaited_results(empty) and len(empty.samples.of(batch)) == 8


def test_a_final_value_is_awaited_and_both_reasons_stay(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 2)
    board(empty)
    empty.outcomes.harvest(batch, time(), reason="Reactor needed")
    time.move(days=2, hours=1)
    [final] = awaited_results(empty)
    assert (final.name, final.is_overdue(time())) == ("Final Titer", True)
    store_results(empty, [(final, readings(protein=3.1)["protein"])])
    empty.outcomes.correct(
        batch, "harvested", time() - timedelta(days=2), reason="An hour later", readings=readings(protein=3.1)
    )
    assert (empty.outcomes.current(batch).reasons, awaited_results(empty)) == (
        ("Reactor needed", "An hour later"),
        [],
    )


def test_a_probes_readings_do_not_hide_a_sample_at_the_lab(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 3, attributes__cells__probe=True, **CHOSEN_SAMPLES)
    at(time, "Tue 09:00")
    draw(empty, batch, ["protein", "viability", "ammonia"])
    time.move(hours=1)
    empty.probes.add_to_batch(
        batch, "B-R1", "cells", block_of(range(0, 97 * 3600 + 1, 600), [5.0] * 583), "a.csv"
    )
    [row] = board(empty)
    assert row.running.advice.hours > 96
    assert (row.status.headline, row.status.sample_due) == ("At the lab", 120)


def test_new_values_under_yesterdays_time_are_not_silently_a_repeat(empty, time):
    yesterday = at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 2, ammonia=2)
    at(time, "Tue 09:00")
    sample = NewSample(readings=readings(protein=3.3, viability=94, ammonia=2.3), drawn_at=yesterday)
    query = review(empty, Typed(batch, sample, timed=True))
    assert [answer for answer, _ in query.answers] == ["&Now", "Mon 09:00, as a repeat"]
    now, repeat = (review(empty, each) for _, each in query.answers)
    assert (now.sample.hours, repeat.sample.hours) == (72, 48)


def test_a_check_near_the_routine_time_need_not_await_a_titer(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 2, ammonia=2)
    at(time, "Tue 05:00")
    query = review(empty, typed(empty, batch, viability=93))
    answers = {text: review(empty, each).sample.awaited for text, each in query.answers}
    assert "Titer will be awaited" in query.text
    assert (answers["Only a &check"], answers["&Not measured"]) == (set(), {"protein"})
