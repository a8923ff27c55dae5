"""Products and their revisions."""

from collections.abc import Callable
from functools import lru_cache

from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import flattened, product_from_toml, product_to_table, product_to_toml
from harvest_desktop.model.batch import ROLES, ChannelKey
from harvest_desktop.model.channel import path_of
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import ENTERED, describe, differences, entered, need_reason
from harvest_desktop.plant.values import StoredProduct
from harvest_desktop.records.acts import Act
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

parse_product = lru_cache(maxsize=256)(product_from_toml)


def _as_stored(product: Product) -> Product:
    return parse_product(product_to_toml(product))


class Products(PlantComponent):
    def __init__(self, clerk: AuditedWriter) -> None:
        super().__init__(clerk)
        # Called with a product's id and the reason, inside the revision that changed a limit.
        self.limit_followers: list[Callable[[int, str], None]] = []

    def _select(self, condition: str, *values: object) -> list[StoredProduct]:
        rows = self._ledger.rows(
            f"SELECT products.*, {ENTERED} FROM products JOIN audit USING (id) WHERE {condition}", *values
        )
        return [
            StoredProduct(
                row["product"],
                row["revision"],
                parse_product(row["toml"]),
                entered(row),
                bool(row["retired"]),
            )
            for row in rows
        ]

    @needs(Permission.VIEW)
    def all(self) -> list[StoredProduct]:
        """The current revision of each, by name."""
        current = self._select("id IN (SELECT max(id) FROM products GROUP BY product)")
        return sorted(current, key=lambda stored: stored.name.casefold())

    @needs(Permission.VIEW)
    def get(self, product_id: int) -> StoredProduct:
        found = self._select("id = (SELECT max(id) FROM products WHERE product = ?)", product_id)
        if not found:
            raise InputError(tr("Choose a product."), "product")
        return found[0]

    @needs(Permission.VIEW)
    def find(self, name: str) -> StoredProduct | None:
        """Letter case does not tell products apart."""
        wanted = name.strip().casefold()
        return next((stored for stored in self.all() if stored.name.casefold() == wanted), None)

    @needs(Permission.VIEW)
    def revisions(self, product_id: int) -> list[StoredProduct]:
        """Oldest first."""
        return self._select("product = ? ORDER BY id", product_id)

    @needs(Permission.VIEW)
    def has_samples(self, product_id: int) -> bool:
        query = "SELECT 1 FROM batch_index WHERE product = ? AND last_hours IS NOT NULL LIMIT 1"
        return self._ledger.value(query, product_id) is not None

    @needs(Permission.CHANGE_PRODUCTS)
    def add(self, product: Product, reason: str = "") -> StoredProduct:
        product = _as_stored(product)
        with self._writer.transaction():
            self._check_name(product, None)
            new = describe(flattened(product_to_table(product)))
            product_id = self._writer.record(
                Change(Act.PRODUCT_ADDED, f"Product {product.name}", "", new, reason.strip()),
                "products",
                {"product": self._ledger.next_id, "revision": 1, "toml": product_to_toml(product)},
            )
            return self.get(product_id)

    @needs(Permission.CHANGE_PRODUCTS)
    def revise(self, product_id: int, product: Product, reason: str) -> StoredProduct:
        """Store a new revision, unless nothing changed."""
        product = _as_stored(product)
        with self._writer.transaction():
            current = self.get(product_id)
            if product == current.product:
                return current
            self._check_name(product, product_id)
            self._check_units(current, product)
            old, new = differences(
                *(flattened(product_to_table(side)) for side in (current.product, product))
            )
            self._writer.record(
                Change(Act.PRODUCT_REVISED, f"Product {product.name}", old, new, need_reason(reason)),
                "products",
                {
                    "product": product_id,
                    "revision": current.revision + 1,
                    "toml": product_to_toml(product),
                    "retired": current.retired or None,
                },
            )
            if product.failing != current.product.failing:
                for follow in self.limit_followers:
                    follow(product_id, reason.strip())
            return self.get(product_id)

    @needs(Permission.VIEW)
    def in_use(self) -> list[StoredProduct]:
        """Those that are not retired, and any that still has a running batch."""
        rows = self._ledger.rows("SELECT DISTINCT product FROM batch_index WHERE end_order IS NULL")
        running = {row[0] for row in rows}
        return [stored for stored in self.all() if not stored.retired or stored.id in running]

    @needs(Permission.CHANGE_PRODUCTS)
    def set_retired(self, product_id: int, retired: bool, reason: str) -> None:
        """A retired product starts no batch and takes no import. All of its records stay."""
        with self._writer.transaction():
            current, query = (
                self.get(product_id),
                "SELECT name FROM batch_index WHERE product = ? AND end_order IS NULL",
            )
            if retired and (running := self._ledger.value(query, product_id)):
                raise InputError(tr("Batch {name} is still running. End it first.", name=running))
            if current.retired != retired:
                action = Act.PRODUCT_RETIRED if retired else Act.PRODUCT_BACK_IN_USE
                fact = {
                    "product": product_id,
                    "revision": current.revision + 1,
                    "toml": product_to_toml(current.product),
                }
                self._writer.record(
                    Change(action, f"Product {current.name}", "", "", need_reason(reason)),
                    "products",
                    fact | {"retired": retired or None},
                )

    def _check_name(self, product: Product, product_id: int | None) -> None:
        if (other := self.find(product.name)) and other.id != product_id:
            raise InputError(tr("There is already a product named “{name}”.", name=other.name), "name")

    def _is_measured(self, product_id: int, role: ChannelKey) -> bool:
        if role in ROLES:
            return self.has_samples(product_id)
        query = (
            "SELECT 1 FROM batch_index i JOIN samples s USING (batch), json_each(s.attributes) each "
            "WHERE i.product = ? AND each.key = ? LIMIT 1"
        )
        return self._ledger.value(query, product_id, role) is not None

    def _check_units(self, current: StoredProduct, product: Product) -> None:
        """An attribute that is removed keeps its values, and they count again if it comes back."""
        units = {each.key: each.unit for old in self.revisions(current.id) for each in old.product.channels}
        for channel in product.channels:
            unit = units.get(channel.key, channel.unit)
            if channel.unit != unit and self._is_measured(current.id, channel.key):
                message = tr(
                    "Samples are stored in “{unit}”, so the unit cannot change. Make a new product instead.",
                    unit=unit,
                )
                raise InputError(message, f"{path_of(channel.key)}.unit")
