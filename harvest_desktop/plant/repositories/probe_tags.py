"""Which reactor and which attribute each of a historian's tags stands for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from harvest_desktop.errors import InputError
from harvest_desktop.files.values.titles import substance_of
from harvest_desktop.files.values.units import converter, is_known
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import Attribute
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import describe, need_reason, short_text
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.records.acts import Act
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr


@dataclass(frozen=True)
class ProbeTag:
    """A tag's meaning. With no `key` it is not used. `unit` is the one that its file states, if any.

    Its readings are stored under `id`, which is new each time that the tag comes into use.
    """

    name: str
    bioreactor: str = ""
    key: ChannelKey = ""
    unit: str = ""
    id: int = 0

    @property
    def fields(self) -> dict[str, str]:
        used = {"bioreactor": self.bioreactor, "attribute": self.key, "unit": self.unit}
        return used if self.key else {"attribute": "none"}


def conversion(unit: str, attribute: Attribute) -> Callable[[float], float]:
    """To the attribute's unit. Probes have many units that are not known, and those are taken as they are."""
    is_convertible = is_known(unit) and is_known(attribute.unit)
    return converter(unit, attribute.unit, substance_of(attribute)) if is_convertible else float


class ProbeTags(PlantComponent):
    def __init__(self, clerk: AuditedWriter, products: Products) -> None:
        super().__init__(clerk)
        self._products = products

    def _select(self, condition: str = "1", *values: object) -> list[ProbeTag]:
        rows = self._ledger.rows(
            f"SELECT name, bioreactor, key, unit, tag FROM probe_tags t WHERE {condition} "
            "AND id = (SELECT max(id) FROM probe_tags WHERE name = t.name) ORDER BY name",
            *values,
        )
        return [ProbeTag(*row) for row in rows]

    @needs(Permission.VIEW)
    def all(self) -> dict[str, ProbeTag]:
        """By name, including those that are not used."""
        return {tag.name: tag for tag in self._select()}

    @needs(Permission.VIEW)
    def of(self, bioreactor: str) -> list[ProbeTag]:
        return self._select("key != '' AND bioreactor = ? COLLATE NOCASE", bioreactor)

    @needs(Permission.VIEW)
    def attributes(self) -> list[Attribute]:
        """The probes of all products in use."""
        return [
            each for stored in self._products.in_use() for each in stored.product.attributes if each.probe
        ]

    @needs(Permission.ENTER)
    def save(self, tags: Sequence[ProbeTag], reason: str = "") -> None:
        """Changing a tag that is in use needs a reason, since its stored readings go with it."""
        with self._writer.transaction():
            before, attributes = self.all(), self.attributes()
            for tag in tags:
                old = before.get(tag.name)
                tag = self._checked(tag, attributes) if tag.key else ProbeTag(tag.name)
                if old and old.fields == tag.fields:
                    continue
                was_used = bool(old and old.key)
                why = need_reason(reason) if was_used else reason.strip()
                was = describe(old.fields) if old else ""
                change = Change(Act.PROBE_TAG_MAPPED, f"Tag {tag.name}", was, describe(tag.fields), why)
                fact = vars(tag) | {"tag": old.id if old and was_used else self._ledger.next_id}
                del fact["id"]
                self._writer.record(change, "probe_tags", fact)
            self._require_one_tag_a_probe()

    def _checked(self, tag: ProbeTag, attributes: list[Attribute]) -> ProbeTag:
        if not (bioreactor := short_text(tag.bioreactor, "bioreactor")):
            raise InputError(tr("The tag “{tag}” needs a reactor.", tag=tag.name), "bioreactor")
        if not (fitting := [each for each in attributes if each.key.casefold() == tag.key.casefold()]):
            text = tr(
                "No product has a probe “{key}”. Mark that attribute as a probe under Settings.", key=tag.key
            )
            raise InputError(text, "attribute")
        try:
            for each in fitting:
                conversion(tag.unit, each)
        except InputError as error:
            raise InputError(f"{tag.name}: {error}", "attribute") from None
        return ProbeTag(tag.name, bioreactor, fitting[0].key, tag.unit)

    def _require_one_tag_a_probe(self) -> None:
        """Two tags with the same meaning are far more often a slip than a twin probe."""
        seen: dict[tuple[str, str], ProbeTag] = {}
        for tag in self._select("key != ''"):
            if (other := seen.setdefault((tag.bioreactor.casefold(), tag.key), tag)) is not tag:
                text = tr(
                    "“{one}” and “{other}” would both be the {key} of {reactor}. Use only one of them.",
                    one=other.name,
                    other=tag.name,
                    key=tag.key,
                    reactor=tag.bioreactor,
                )
                raise InputError(text, "attribute")
