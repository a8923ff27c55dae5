"""The settings dialog: the plant's products, and their revisions."""

from functools import partial

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.files.product_file import flattened, product_to_table, read_product, write_product
from harvest_desktop.model.batch import Batch, Role, parse_number
from harvest_desktop.model.product import Product
from harvest_desktop.plant.permissions import Permission
from harvest_desktop.plant.values import StoredProduct
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import (
    FormDialog,
    ask,
    fit_screen,
    pick_file_to_open,
    pick_file_to_save,
    reporting,
    run,
)
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import Column, Table
from harvest_desktop.ui.kit.times import date_and_time
from harvest_desktop.ui.kit.widgets import (
    Choice,
    Notice,
    button,
    card,
    column,
    enable_unless,
    holder,
    label,
    row,
)
from harvest_desktop.ui.settings.form import ProductForm
from harvest_desktop.ui.settings.preview import PreviewPane

_NEW = 0


def _changes(revisions: list[StoredProduct], stored: StoredProduct) -> str:
    if stored.revision == 1:
        return tr("First settings")
    old, new = (
        flattened(product_to_table(each.product)) for each in revisions[stored.revision - 2 : stored.revision]
    )
    return "; ".join(
        f"{key}: {old.get(key, '–')} → {new.get(key, '–')}"
        for key in old | new
        if old.get(key) != new.get(key)
    )


class _BorrowDialog(FormDialog):
    def __init__(
        self,
        parent: "SettingsDialog",
        session: Session,
        role: Role,
        others: list[StoredProduct],
        period_hours: float,
    ) -> None:
        intro = tr(
            "Its growth becomes this product's prior, worth only a few measurements, so own batches soon win."
        )
        super().__init__(parent, tr("Start from a similar product"), tr("Use as prior"), intro)
        self._plant, self._role, self._period_hours, self._editor = (
            session.plant,
            role,
            period_hours,
            parent.form.priors[role],
        )
        self.source = Choice(tr("Similar product"))
        self.source.set_options([(stored.name, stored.id) for stored in others])
        self.add("source", tr("Similar product"), self.source)

    def submit(self) -> None:
        from harvest_desktop.planning.preview import borrowed_prior

        source = self._plant.products.get(self.source.currentData())
        prior = borrowed_prior(
            source.product, self._plant.advice.history(source.id), self._role, self._period_hours
        )
        if prior is None:
            raise InputError(
                tr("{name} has neither a prior nor enough samples to learn from.", name=source.name)
            )
        self._editor.set_prior(prior)
        self._editor.edited.emit()


class SettingsDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session, product_id: int | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Product settings"))
        self._session, self._plant = session, session.plant
        self._stored: StoredProduct | None = None
        self._history: tuple[Batch, ...] = ()
        self._tried_to_save = self._touched = False
        self.product, self.form, self.preview = Choice(tr("Product")), ProductForm(), PreviewPane()
        self.product.setMinimumWidth(240)
        self.revisions, self.notice = Table(tr("Revisions"), tr("Nothing saved yet")), Notice()
        self.reason = QLineEdit()
        self.reason.setAccessibleName(tr("Reason for the change"))
        self.save_button = button(tr("&Save"), self.save, primary=True)
        self.export_button = button(tr("&Export file…"), self._export)
        self.form.addTab(holder(column(self.revisions, margin=10)), tr("Revisions"))
        top = row(
            label(tr("Product")),
            self.product,
            button(tr("&New product"), partial(self._switch, _NEW)),
            None,
            button(tr("&Import file…"), self._import),
            self.export_button,
        )
        body = row(card(self.form, margin=4), card(self.preview, margin=8))
        body.setStretch(0, 1)
        body.setStretch(1, 1)
        bottom = row(self.reason, button(tr("Close"), self.reject), self.save_button, grow=self.reason)
        self.setLayout(column(top, body, self.notice, bottom, margin=12, grow=body))
        fit_screen(self, 1080, 640)

        self.form.edited.connect(self._check)
        self.product.activated.connect(lambda: self._switch(self.product.currentData()))
        for role, prior in self.form.priors.items():
            prior.borrow_wanted.connect(partial(self._borrow, role))
        self._load(product_id or next((stored.id for stored in self._plant.products.all()), _NEW))
        self.form.fields["name"].setFocus()

    def _load(self, product_id: int, draft: Product | None = None) -> None:
        plant = self._plant
        products = plant.products.all()
        self._stored = next((stored for stored in products if stored.id == product_id), None)
        self._history = plant.advice.history(product_id) if self._stored else ()
        self._others = [stored for stored in products if stored.id != product_id]
        self.product.set_options(
            [
                *((stored.name, stored.id) for stored in products),
                *([] if self._stored else [(tr("(new product)"), _NEW)]),
            ]
        )
        self.product.choose(product_id)
        revisions = plant.products.revisions(product_id)
        columns = [
            Column(tr("No."), lambda stored: str(stored.revision), numeric=True),
            Column(tr("Saved"), lambda stored: date_and_time(stored.entered.at, self._session.zone)),
            Column(tr("By"), lambda stored: stored.entered.by),
            Column(tr("Reason"), lambda stored: stored.entered.reason),
            Column(tr("Changes"), partial(_changes, revisions)),
        ]
        self.revisions.show_rows(columns, revisions[::-1])
        self.reason.clear()
        self.reason.setPlaceholderText(
            tr("Reason for the change (needed)") if self._stored else tr("Note (optional)")
        )
        for prior in self.form.priors.values():
            enable_unless(
                prior.borrow, None if self._others else tr("There is no other product to start from.")
            )
        self._refusal = plant.refusal(Permission.CHANGE_PRODUCTS)
        self._tried_to_save = False
        self.form.show_product(draft or (self._stored.product if self._stored else None))
        self._touched = draft is not None

    def _check(self) -> None:
        self._touched = True
        product, problems = self.form.read()
        self.form.show_problems(problems, include_empty=self._tried_to_save)
        self.notice.say(self._refusal or " ".join(product.warnings() if product else ()), "warn")
        self.preview.show_product(product, self._history)
        unchanged = tr("Nothing has changed.") if self._stored and product == self._stored.product else None
        enable_unless(self.save_button, self._refusal or unchanged)
        enable_unless(self.export_button, None if product else tr("Fill in every field first."))

    def _may_leave(self) -> bool:
        if not (self._touched and self.save_button.isEnabled()):
            return True
        return (
            ask(
                self,
                tr("Unsaved changes"),
                tr("These settings are not saved."),
                [tr("Discard them")],
                tr("Go back"),
            )
            is not None
        )

    def _switch(self, product_id: int) -> None:
        with reporting(self, self.windowTitle()):
            if self._may_leave():
                self._load(product_id)
        self.product.choose(self._stored.id if self._stored else _NEW)

    def save(self) -> None:
        product, problems = self.form.read()
        self._tried_to_save = True
        self.form.show_problems(problems, include_empty=True)
        if product is None:
            self.notice.say(tr("Not saved: {count} field(s) need another look.", count=len(problems)), "bad")
            self.form.go_to(next((key for key in self.form.fields if key in problems), next(iter(problems))))
            return
        try:
            if self._stored:
                stored = self._plant.products.revise(self._stored.id, product, self.reason.text())
            else:
                stored = self._plant.products.add(product, self.reason.text())
        except HarvestError as error:
            self.notice.say(tr("Not saved. {cause}", cause=error), "bad")
            field = error.field or "" if isinstance(error, InputError) else ""
            self.reason.setFocus() if field == "reason" else self.form.go_to(field)
            return
        self._session.changed.emit()
        self._load(stored.id)
        saved = tr("Saved {name} as revision {number}.", name=stored.name, number=stored.revision)
        self.notice.say(" ".join([saved, *product.warnings()]), "warn" if product.warnings() else "good")

    def _import(self) -> None:
        title = tr("Import a product file")
        if self._may_leave() and (
            path := pick_file_to_open(self, title, tr("Product files (*.toml);;All files (*)"))
        ):
            with reporting(self, title):
                product = read_product(path)
                known = self._plant.products.find(product.name)
                self._load(known.id if known else _NEW, product)
                if self.save_button.isEnabled() and not product.warnings():
                    self.notice.say(tr("Read {file}. Look it over, then save.", file=path.name), "plain")

    def _export(self) -> None:
        title, (product, _) = tr("Export the product file"), self.form.read()
        if product and (
            path := pick_file_to_save(self, title, f"{product.name}.toml", tr("Product files (*.toml)"))
        ):
            with reporting(self, title):
                write_product(product, path)
                self.notice.say(tr("Wrote {file}.", file=path), "good")

    def _borrow(self, role: Role) -> None:
        if "period_hours" in self.form.read()[1]:
            self.notice.say(tr("First say how often samples are drawn."), "bad")
            self.form.go_to("period_hours")
            return
        period_hours = parse_number(self.form.fields["period_hours"].text())
        run(_BorrowDialog(self, self._session, role, self._others, period_hours))

    def reject(self) -> None:
        if self._may_leave():
            super().reject()

    def done(self, result: int) -> None:
        self.preview.worker.close()
        super().done(result)
