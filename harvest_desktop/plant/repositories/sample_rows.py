"""A sample as rows of its table, and as the audit trail words it."""

from collections.abc import Iterable
from dataclasses import replace

from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.plant.common import (
    ENTERED,
    entered,
    key_set,
    readings,
)
from harvest_desktop.plant.values import NewSample, StoredSample
from harvest_desktop.records.chain import unstamp
from harvest_desktop.records.ledger import Row

SELECT_SAMPLES = f"""
    SELECT s.*, {ENTERED}, coalesce(s.moved_to, u.moved_to) AS to_batch,
        coalesce(s.moved_from, u.moved_from) AS from_batch, coalesce(s.undoes, u.undoes) AS undone_import
    FROM samples s JOIN audit USING (id) LEFT JOIN upgraded_samples u USING (id) WHERE"""


def stored_sample(versions: list[Row]) -> StoredSample:
    earlier: tuple[StoredSample, ...] = ()
    for row in versions:
        sample = StoredSample(
            id=row["sample"],
            batch_id=row["batch"],
            hours=row["hours"],
            readings=readings(row),
            drawn_at=unstamp(row["drawn_at"]),
            source=row["source"],
            label=row["label"],
            void=bool(row["void"]),
            entered=entered(row),
            earlier=earlier,
            awaited=key_set(row["awaited"]),
            version=row["id"],
            moved_to=row["to_batch"],
            moved_from=row["from_batch"],
            undoes=row["undone_import"],
        )
        earlier = (*earlier, replace(sample, earlier=()) if earlier else sample)
    return sample


def audit_fields(sample: NewSample | StoredSample) -> dict[str, object]:
    return {
        **sample.readings,
        "hours": sample.hours,
        "drawn": sample.drawn_at,
        "file": sample.source,
        "label": sample.label,
        "at the lab": ", ".join(sorted(sample.awaited)),
    }


def audit_subject(batch_name: str, sample: NewSample | StoredSample) -> str:
    return f"Batch {batch_name}, sample at {sample.hours:g} h"


def require_known(product: Product, roles: Iterable[ChannelKey]) -> None:
    for role in roles:
        product.channel(role)
