"""The batches that need a supervisor, each with the reasons why."""

from collections import Counter
from dataclasses import dataclass

from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import OutcomeKind, ReviewState, StoredBatch
from harvest_desktop.records.acts import Act
from harvest_desktop.text import tr

_CORRECTIONS = (
    Act.SAMPLE_CORRECTED,
    Act.SAMPLE_VOIDED,
    Act.SAMPLE_WITHDRAWN,
    Act.SAMPLE_MOVED_AWAY,
    Act.SAMPLE_MOVED_HERE,
    Act.RESULTS_WITHDRAWN,
    Act.BATCH_CORRECTED,
    Act.BATCH_REOPENED,
)


@dataclass(frozen=True, slots=True)
class ToReview:
    """`reasons` are beyond the missing signature."""

    batch: StoredBatch
    reasons: tuple[str, ...]

    @property
    def is_routine_import(self) -> bool:
        return self.batch.outcome == OutcomeKind.IMPORTED and not self.reasons


@needs(Permission.VIEW)
def to_review(plant: Plant, batches: list[StoredBatch]) -> list[ToReview]:
    """Finished batches with no current signature. Those with most to look at come first."""
    marks = ", ".join("?" * len(_CORRECTIONS))
    rows = plant.ledger.rows(
        f"SELECT batch FROM audit WHERE batch IS NOT NULL AND action IN ({marks})", *_CORRECTIONS
    )
    corrections, put_off = (
        Counter(row[0] for row in rows),
        Counter(alert.batch_id for alert in plant.alerts.ever_put_off()),
    )
    found = []
    for batch in reversed(batches):
        reasons = (
            batch.failed and tr("failed"),
            batch.followed is False and tr("advice not followed"),
            corrections[batch.id] and tr("corrections: {count}", count=corrections[batch.id]),
            put_off[batch.id] and tr("alerts put off: {count}", count=put_off[batch.id]),
            batch.review == ReviewState.OUT_OF_DATE and tr("changed since it was signed"),
        )
        said = tuple(reason for reason in reasons if isinstance(reason, str))
        if batch.review != ReviewState.SIGNED and not batch.running:
            found.append(ToReview(batch, said))
    return sorted(found, key=lambda each: -len(each.reasons))
