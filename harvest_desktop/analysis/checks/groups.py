"""Do batches fall into groups, by their ids, that end differently?"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from harvest_desktop.analysis.checks.findings import (
    LEVEL,
    Check,
    CheckVerdict,
    Finding,
    Line,
    Picture,
    level_line,
    p_text,
)
from harvest_desktop.analysis.checks.significance import anova
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import levels_of
from harvest_desktop.planning.assumptions import FEWEST_IN_A_GROUP, group_of
from harvest_desktop.text import tr


def _finding(product: Product, channel: Channel, history: Sequence[Batch]) -> Finding | None:
    runs = ((batch.id, levels_of(batch, channel, product.period_hours, 0)[1]) for batch in history)
    finals = [(name, group_of(name), levels[-1]) for name, levels in runs if levels]
    names = [
        group
        for group, count in Counter(group for _, group, _ in finals).items()
        if count >= FEWEST_IN_A_GROUP
    ]
    if len(names) < 2:
        return None
    finals = [each for each in finals if each[1] in names]
    places, values = (
        np.array([names.index(group) for _, group, _ in finals]),
        np.array([last for *_, last in finals]),
    )
    if not (result := anova(values, places, np.ones(len(values)))):
        return None
    means = np.bincount(places, values) / np.bincount(places)
    picture = Picture(
        tr("Groups, in order: {names}", names=", ".join(names)[:60]),
        tr("Last {title}", title=channel.title),
        places + 1.0,
        values,
        tuple(name for name, *_ in finals),
        level_line(tr("all alike"), places + 1.0, float(values.mean())),
        Line(tr("by group"), np.arange(1, len(names) + 1, dtype=float), means),
    )
    figures = tr("Details: ANOVA F = {f}, {p}", f=f"{result.statistic:.2f}", p=p_text(result.p))
    if result.p >= LEVEL:
        return Finding(
            channel.name,
            CheckVerdict.HOLDS,
            tr("No sign that the groups differ."),
            tr("Nothing to do."),
            picture,
            figures,
            result.p,
        )
    sentence = tr(
        "The {count} groups differ: {low} ends at about {least}, and {high} at {most}.",
        count=len(names),
        low=names[means.argmin()],
        least=channel.amount(means.min()),
        high=names[means.argmax()],
        most=channel.amount(means.max()),
    )
    if product.learn_from == "group":
        return Finding(
            channel.name,
            CheckVerdict.HANDLED,
            sentence,
            tr("Nothing to do. Each batch learns from its own group."),
            picture,
            figures,
            result.p,
        )
    advice = tr(
        "If they are different processes, keep them apart: on the Verdict page, or under “Learn from” in "
        "Settings."
    )
    return Finding(channel.name, CheckVerdict.LOOK, sentence, advice, picture, figures, result.p)


def check_groups(product: Product, history: Sequence[Batch]) -> Check | None:
    """None where the ids show no groups."""
    findings = tuple(
        filter(None, (_finding(product, product.channel(role), history) for role in product.weighed))
    )
    return (
        Check(
            tr("Groups"),
            tr("Do batches with like ids, such as HiF_1 and HiF_2, end as the others do?"),
            findings,
        )
        if findings
        else None
    )
