"""The amount of product, titer times volume, which replaces the titer where a product names a volume."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.arrays import Array
from harvest_desktop.model.batch import LARGEST_READING, Batch, Reading, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import levels_of

_LATEST_RUNS, _AGES = 20, 49


def by_amount(product: Product) -> Product:
    """The product whose protein is the amount. Planning sees only this one, so volume enters once."""
    return replace(product, protein=product.yielded, volume=None) if product.volume else product


class Volumes:
    """A batch's volume at any age: measured, interpolated, or carried on as the earlier batches' went."""

    def __init__(self, product: Product, history: Sequence[Batch] = ()) -> None:
        self._product, self._usual = product, None
        if runs := [run for batch in history[-_LATEST_RUNS:] if (run := self._measured(batch))[0]]:
            ages = np.linspace(0, max(hours[-1] for hours, _ in runs), _AGES)
            # Steps are averaged, not levels, so that a run which ends early leaves no jump.
            curves = np.array([np.interp(ages, *run) for run in runs])
            running = np.array([[hours[-1]] for hours, _ in runs]) > ages[:-1]
            steps = (np.diff(curves) * running).sum(0) / np.maximum(running.sum(0), 1)
            self._usual = ages, np.median(curves[:, 0]) + np.append(0, steps.cumsum())

    def _measured(self, batch: Batch) -> tuple[list[float], list[float]]:
        key = self._product.volume
        return levels_of(batch, self._product.channel(key), self._product.period_hours) if key else ([], [])

    def at(self, batch: Batch, ages: Sequence[float]) -> Array | None:
        """None where no volume has ever been measured."""
        hours, levels = self._measured(batch)
        if not hours:
            return np.interp(ages, *self._usual) if self._usual else None
        known, nearest = np.interp(ages, hours, levels), np.clip(ages, hours[0], hours[-1])
        if self._usual:
            change = np.interp(ages, *self._usual) - np.interp(nearest, *self._usual)
        else:
            first = max(len(hours) - 4, 0)
            slope = (levels[-1] - levels[first]) / (hours[-1] - hours[first] or 1)
            change = slope * np.maximum(np.asarray(ages) - hours[-1], 0)
        return np.asarray(np.maximum(known + change, known / 2))

    def converted(self, batch: Batch) -> Batch:
        """The batch with amounts in place of its titers. With no volume at all, it has no protein."""
        if not self._product.volume:
            return batch
        volumes = self.at(batch, [sample.hours for sample in batch.samples])

        def with_amount(place: int, sample: Sample) -> Sample:
            if (titer := sample.reading(PROTEIN)) is None:
                return sample
            amount = None
            if volumes is not None:
                amount = Reading(min(titer.value * float(volumes[place]), LARGEST_READING / 2), titer.bound)
            return replace(sample, readings={**sample.readings, PROTEIN: amount})  # type: ignore[dict-item]

        return replace(batch, samples=tuple(with_amount(*each) for each in enumerate(batch.samples)))


def in_amounts(product: Product, batches: Sequence[Batch]) -> Sequence[Batch]:
    """These batches with amounts in place of titers, where the product names a volume."""
    return list(map(Volumes(product, batches).converted, batches)) if product.volume else batches
