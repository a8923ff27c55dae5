"""Advice on the batches of a table. Nothing is stored."""

import os
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Unpack

from harvest_desktop.analysis.backtest import DEFAULT_HISTORY
from harvest_desktop.analysis.strategies import compare_strategies
from harvest_desktop.api.inputs import FilePath, Samples, TableAnswers, as_product, understood
from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import cell_text
from harvest_desktop.model.product import Product
from harvest_desktop.planning import advisor
from harvest_desktop.planning.advice import Action, Advice, Basis, Request, request_for
from harvest_desktop.planning.explain.summary import describe
from harvest_desktop.text import tr

if TYPE_CHECKING:
    import pandas as pd

_SCALARS = (str, str | None, float, float | None, int, bool, Action, Basis)


@dataclass(frozen=True, eq=False, repr=False)
class WordedAdvice(Advice):
    """An advice that prints as `harvest advise` words it, which takes its product."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Advice) and _plain(self) == _plain(other)

    def __repr__(self) -> str:
        return vars(self).get("_text") or repr(_plain(self))


def _values(advice: Advice) -> dict[str, Any]:
    return {field.name: getattr(advice, field.name) for field in fields(Advice)}


def _plain(advice: Advice) -> Advice:
    return Advice(**_values(advice))


def _request(
    product: FilePath | Product, samples: Samples, batch: str | float | None, answers: TableAnswers
) -> Request:
    settings = as_product(product)
    found = understood(samples, settings, answers)
    file = samples if isinstance(samples, str | os.PathLike) else found.source.name
    return request_for(settings, found.plain(), None if batch is None else cell_text(batch), file)


def advise(
    product: FilePath | Product,
    samples: Samples,
    batch: str | float | None = None,
    **answers: Unpack[TableAnswers],
) -> Advice:
    """On the latest sample of `batch`, or of the last batch, learning from the batches before it."""
    request = _request(product, samples, batch, answers)
    advice = WordedAdvice(**_values(advisor.advise(request)))
    vars(advice)["_text"] = describe(advice, request.product)
    return advice


def replay(
    product: FilePath | Product,
    samples: Samples,
    batch: str | float | None = None,
    **answers: Unpack[TableAnswers],
) -> "pd.DataFrame":
    """The advice at each sample of a batch, from what was known then. Columns are the scalar JSON keys."""
    import pandas as pd

    rows = [_values(advice) for advice in advisor.replay(_request(product, samples, batch, answers))]
    scalars = {field.name: field.type for field in fields(Advice) if field.type in _SCALARS}
    frame = pd.DataFrame(rows, columns=list(scalars))
    return frame.astype({name: float for name, kind in scalars.items() if kind in (float, float | None)})


def backtest(
    product: FilePath | Product,
    samples: Samples,
    history: int = DEFAULT_HISTORY,
    **answers: Unpack[TableAnswers],
) -> "pd.DataFrame":
    """When each strategy would have harvested each batch, and its reward, after `history` earlier batches."""
    import pandas as pd

    if history < 0:
        raise InputError(tr("history cannot be negative."))
    settings = as_product(product)
    comparison = compare_strategies(settings, understood(samples, settings, answers).plain(), int(history))
    rows = [
        (ending.batch, strategy, ending.hours, ending.reward)
        for strategy, score in comparison.strategies.items()
        for ending in score.batches
    ]
    return pd.DataFrame(rows, columns=["batch", "strategy", "hours", "reward"])
