"""Times ahead, in words: by weekday and clock where the batch has a start, and otherwise by age."""

from datetime import datetime

from harvest_desktop.model import clock
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

_WEEK_HOURS = 6 * 24


def weekday_names() -> list[str]:
    return [
        tr("Monday"),
        tr("Tuesday"),
        tr("Wednesday"),
        tr("Thursday"),
        tr("Friday"),
        tr("Saturday"),
        tr("Sunday"),
    ]


class When:
    """Delays count from the sample at `age_hours`."""

    def __init__(self, product: Product, start: datetime | None, age_hours: float) -> None:
        self._product, self._start, self._age = product, start, age_hours

    def _parts(self, delay: float) -> dict[str, str] | None:
        if self._start is None:
            return None
        local = clock.hours_after(self._start, self._age + delay).astimezone(self._start.tzinfo)
        day = weekday_names()[local.weekday()]
        return {
            "day": day if abs(delay) < _WEEK_HOURS else f"{day} {local:%Y-%m-%d}",
            "time": f"{local:%H:%M}",
        }

    def _age_at(self, delay: float, digits: int = 4) -> str:
        return self._product.age(self._age + delay, digits)

    def day(self, delay: float) -> str:
        """`Monday`."""
        return parts["day"] if (parts := self._parts(delay)) else self._age_at(delay)

    def roughly(self, delay: float) -> str:
        """`on Saturday`. A run that is sampled several times a day gets the hour too."""
        if not (parts := self._parts(delay)):
            return tr("at about {age}", age=self._product.age(round(self._age + delay)))
        if self._product.period_hours >= 12:
            return tr("on {day}", day=parts["day"])
        return tr("on {day}, around {hour}:00", day=parts["day"], hour=parts["time"][:2])

    def at(self, delay: float) -> str:
        """`on Monday at 06:00`."""
        parts = self._parts(delay)
        return tr("on {day} at {time}", **parts) if parts else tr("at {age}", age=self._age_at(delay))

    def by(self, delay: float) -> str:
        """`on Friday, by 14:00`."""
        parts = self._parts(delay)
        return tr("on {day}, by {time}", **parts) if parts else tr("by {age}", age=self._age_at(delay))
