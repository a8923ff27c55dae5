"""What an earlier release did wrong, each put back by a patch, to show that the checks notice it."""

from dataclasses import replace

from harvest_desktop.planning.explain import rule
from harvest_desktop.plant.board import due, harvest_status, sample_status, thresholds
from harvest_desktop.plant.board.running import RunningBatch
from harvest_desktop.plant.repositories import advice, alerts
from harvest_desktop.plant.transfer.import_matching import BatchPlan


def notice_starts_again_at_each_sample(patch):
    patch.setattr(advice, "ready_hours", lambda *_: None)


def urgency_ignores_the_risk(patch):
    by_time = thresholds.urgency_of
    for module in (thresholds, harvest_status, sample_status):
        patch.setattr(module, "urgency_of", lambda hours_left=99, loss_risk=None: by_time(hours_left))


def an_acknowledged_alert_stays_silent(patch):
    patch.setattr(alerts, "_is_worse", lambda *_: False)


def any_value_counts_as_the_sample(patch):
    patch.setattr(due, "_drawn_hours", lambda each: dict.fromkeys(each.product.keys, each.samples[-1].hours))


def a_missed_slot_means_harvest_now(patch):
    patch.setattr(RunningBatch, "closing_hours", float("inf"))
    patch.setattr(advice, "closing_hours", lambda *_: float("inf"))


def a_lab_file_must_match_to_the_minute(patch):
    patch.setattr(BatchPlan, "drawn_near", lambda *_: [])


def a_caution_ignores_the_booking(patch):
    caution = rule._called_while_closed
    patch.setattr(
        rule, "_called_while_closed", lambda context, found: caution(context, replace(found, booking=None))
    )


OLD_WAYS = (
    notice_starts_again_at_each_sample,
    urgency_ignores_the_risk,
    an_acknowledged_alert_stays_silent,
    any_value_counts_as_the_sample,
    a_missed_slot_means_harvest_now,
    a_lab_file_must_match_to_the_minute,
)
