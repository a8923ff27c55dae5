"""The settings dialog: the plant's products, and their revisions."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.files.product_file import read_product, write_product
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.planning.assumptions import with_turnaround_cost
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.values import StoredProduct
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import (
    ReasonDialog,
    ask,
    fit_screen,
    pick_file_to_open,
    pick_file_to_save,
    reporting,
    run,
)
from harvest_desktop.ui.kit.fields import NumberField
from harvest_desktop.ui.kit.jobs import Steps, end_steps, start_steps
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import (
    ComboBox,
    Notice,
    button,
    card,
    column,
    enable_unless,
    label,
    row,
)
from harvest_desktop.ui.settings.borrowing import BorrowDialog
from harvest_desktop.ui.settings.form import ProductForm
from harvest_desktop.ui.settings.plain_costs import PlainCostsDialog
from harvest_desktop.ui.settings.preview import PreviewPane
from harvest_desktop.ui.settings.revisions import Revisions
from harvest_desktop.ui.settings.saving import revised

_NEW = 0


def _period_doubts(saved: Product, product: Product) -> list[str]:
    """What is stated per period means something else once the period changes."""
    if saved.period_hours == product.period_hours:
        return []
    kept = (
        (tr("the cost of waiting"), 0 < product.costs.period_cost == saved.costs.period_cost),
        (tr("the discount factor"), 1 > product.costs.discount == saved.costs.discount),
        *(
            (tr("the prior of {name}", name=each.name), each.prior == saved.channel(each.key).prior)
            for each in product.channels
            if each.prior and each.key in saved.keys
        ),
    )
    names = ", ".join(name for name, same in kept if same)
    return (
        [tr("The period changed, but what is stated per period did not: {names}.", names=names)]
        if names
        else []
    )


class SettingsDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session, product_id: int | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Product settings"))
        self._session, self._plant = session, session.plant
        self._stored: StoredProduct | None = None
        self._history: tuple[Batch, ...] = ()
        self._tried_to_save = self._touched = self._unsaved = False
        self._refusal = self._plant.refusal(Permission.CHANGE_PRODUCTS)
        self.product, self.form, self.preview = ComboBox(tr("Product")), ProductForm(), PreviewPane()
        self.product.setMinimumWidth(240)
        self.revisions, self.notice = Revisions(session.zone), Notice()
        self.reason = QLineEdit()
        self.reason.setAccessibleName(tr("Reason for the change"))
        self.save_button = button(tr("&Save"), self.save, primary=True)
        self.new_button = button(tr("&New product"), self._new)
        self.retire_button = button("", self._retire)
        self.import_button = button(tr("&Import file…"), self._import)
        self.export_button = button(tr("&Export file…"), self._export)
        self.form.addTab(self.revisions, tr("Revisions"))
        top = row(
            label(tr("Product")),
            self.product,
            self.new_button,
            self.retire_button,
            None,
            self.import_button,
            self.export_button,
        )
        body = row(card(self.form, margin=4), card(self.preview, margin=8))
        body.setStretch(0, 3)
        body.setStretch(1, 2)
        bottom = row(self.reason, button(tr("Close"), self.reject), self.save_button, grow=self.reason)
        self.setLayout(column(top, body, self.notice, bottom, margin=12, grow=body))
        fit_screen(self, 1080, 640)

        self.form.edited.connect(self._check)
        self.product.activated.connect(self._product_chosen)
        self.reason.returnPressed.connect(self.save_button.click)
        session.changed.connect(self._user_changed)
        self.revisions.wanted.connect(self._go_back)
        self.form.plain_costs_wanted.connect(self._ask_costs)
        self.form.time_cost_wanted.connect(self._derive_time_cost)
        self.form.borrow_wanted.connect(self._borrow)
        self._load(product_id or next((stored.id for stored in self._plant.products.in_use()), _NEW))
        self.form.fields["name"].setFocus()

    def _load(self, product_id: int, draft: Product | None = None) -> None:
        plant = self._plant
        products = plant.products.all()
        self._stored = next((stored for stored in products if stored.id == product_id), None)
        self._history = plant.advice.history(product_id) if self._stored else ()
        self._others = [stored for stored in products if stored.id != product_id]
        self.product.set_options(
            [
                *(
                    (tr("{name} (retired)", name=each.name) if each.retired else each.name, each.id)
                    for each in products
                ),
                *([] if self._stored else [(tr("(new product)"), _NEW)]),
            ]
        )
        self.product.choose(product_id)
        self.retire_button.setVisible(self._stored is not None)
        self.retire_button.setText(
            tr("Use again…") if self._stored and self._stored.retired else tr("Retire…")
        )
        self.reason.clear()
        self.reason.setPlaceholderText(
            tr("Reason for the change (needed)") if self._stored else tr("Note (optional)")
        )
        self._tried_to_save = False
        self.form.show_product(draft or (self._stored.product if self._stored else None))
        self.revisions.show_revisions(plant.products.revisions(product_id))
        self._touched = draft is not None

    def _check(self) -> None:
        self._touched = True
        product, problems = self.form.read()
        self.form.show_problems(problems, include_empty=self._tried_to_save)
        for prior in self.form.priors.values():
            enable_unless(
                prior.borrow, None if self._others else tr("There is no other product to start from.")
            )
        doubts = self.form.doubts()
        if product:
            doubts += product.warnings() + (
                _period_doubts(self._stored.product, product) if self._stored else []
            )
            self.preview.show_product(product, self._history)
        else:
            pages = ", ".join(self.form.pages_with(problems))
            self.preview.say(tr("The preview appears once these pages are complete:\n{pages}", pages=pages))
        self.notice.say(self._refusal or " ".join(doubts), "warn")
        unchanged = tr("Nothing has changed.") if self._stored and product == self._stored.product else None
        self._unsaved = unchanged is None
        enable_unless(self.retire_button, self._refusal)
        enable_unless(self.save_button, self._refusal or unchanged)
        enable_unless(self.export_button, None if product else tr("Fill in every field first."))

    def _user_changed(self) -> None:
        """The idle lock, or signing in with F9, while the dialog is open."""
        with suppress(HarvestError):
            if (refusal := self._plant.refusal(Permission.CHANGE_PRODUCTS)) != self._refusal:
                self._refusal, touched = refusal, self._touched
                self._check()
                self._touched = touched

    def _may_leave(self) -> bool:
        if not (self._touched and self._unsaved):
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

    def _product_chosen(self) -> None:
        if self.product.currentData() != (self._stored.id if self._stored else _NEW):
            self._switch(self.product.currentData())

    def _new(self) -> None:
        self._switch(_NEW)
        self.form.go_to(["name"])

    def _go_back(self, revision: StoredProduct) -> None:
        if self._may_leave():
            self.form.show_product(revision.product)
            self.reason.setText(tr("Back to revision {number}", number=revision.revision))
            self._invite(
                tr("The form now holds revision {number}. Save to use it.", number=revision.revision)
            )

    def _invite(self, text: str) -> None:
        """Say what has happened to the form, ahead of any warning."""
        warning = self.notice.text()
        self.notice.say(f"{text} {warning}".strip(), "warn" if warning else "plain")

    def _switch(self, product_id: int) -> None:
        with reporting(self, self.windowTitle()):
            if self._may_leave():
                self._load(product_id)
        self.product.choose(self._stored.id if self._stored else _NEW)

    def save(self) -> None:
        start_steps(self, self._saving())

    def _saving(self) -> Steps[None]:
        product, problems = self.form.read()
        self._tried_to_save = True
        self.form.show_problems(problems, include_empty=True)
        if product is None:
            self.notice.say(
                tr(
                    "Not saved. See the marked fields under {pages}.",
                    pages=", ".join(self.form.pages_with(problems)),
                ),
                "bad",
            )
            self.form.go_to(problems)
            return
        try:
            if self._stored:
                stored = yield from revised(self, self._plant, self._stored.id, product, self.reason.text())
                if not stored:
                    return
            else:
                stored = self._plant.products.add(product, self.reason.text())
        except HarvestError as error:
            self.notice.say(tr("Not saved. {cause}", cause=error), "bad")
            field = error.field or "" if isinstance(error, InputError) else ""
            self.form.show_problems({field: str(error)}, include_empty=True)
            self.reason.setFocus() if field == "reason" else self.form.go_to([field])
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
                if not known:
                    text = tr("Read {file} as a new product. Look it over, then save.", file=path.name)
                elif known.product == product:
                    text = tr("{file} has the settings that are saved already.", file=path.name)
                else:
                    text = tr(
                        "Read {file}. Saving makes it the next revision of {name}.",
                        file=path.name,
                        name=known.name,
                    )
                self._invite(text)

    def _export(self) -> None:
        title, (product, _) = tr("Export the product file"), self.form.read()
        if product and (
            path := pick_file_to_save(self, title, f"{product.name}.toml", tr("Product files (*.toml)"))
        ):
            with reporting(self, title):
                write_product(product, path)
                self.notice.say(tr("Wrote {file}.", file=path), "good")

    def _retire(self) -> None:
        if not ((stored := self._stored) and self._may_leave()):
            return
        title, verb = tr("Retire {name}", name=stored.name), tr("Retire")
        if stored.retired:
            title, verb = tr("Use {name} again", name=stored.name), tr("Use again")
        intro, act = (
            tr("A retired product starts no new batch. All of its records stay."),
            self._plant.products.set_retired,
        )
        if run(ReasonDialog(self, title, verb, intro, partial(act, stored.id, not stored.retired))):
            self._session.changed.emit()
            self._load(stored.id)

    def _ask_costs(self) -> None:
        with reporting(self, tr("Our costs")):
            if not (product := self.form.read()[0] or (self._stored and self._stored.product)):
                raise InputError(tr("Fill in the other pages first."))
            if run(dialog := PlainCostsDialog(self, product, self._history)):
                self.form.show_product(replace(product, costs=dialog.costs))

    def _derive_time_cost(self) -> None:
        with reporting(self, tr("The cost of waiting")):
            if not (product := self.form.read()[0]):
                raise InputError(tr("Fill in the other fields first. Any cost of waiting will do."))
            self.form.show_product(with_turnaround_cost(product, self._history))
            self._invite(tr("Waiting now costs what a usual batch earns in that time, turnaround included."))

    def _borrow(self, role: ChannelKey) -> None:
        if "period_hours" in self.form.read()[1]:
            self.notice.say(tr("First say how often samples are drawn."), "bad")
            self.form.go_to(["period_hours"])
            return
        period = self.form.fields["period_hours"]
        assert isinstance(period, NumberField)
        # A prior that was given for the other channel is not replaced unasked.
        ticked = {role, *(each for each in self.form.names if not self.form.priors[each].wanted.isChecked())}
        dialog = BorrowDialog(self, self._plant, self._others, period.required(), ticked, self.form.names)
        if run(dialog):
            for each, prior in dialog.priors.items():
                self.form.priors[each].set_prior(prior)
            self.reason.setText(self.reason.text() or tr("Prior from {name}", name=dialog.source_name))
            self.form.edited.emit()

    def reject(self) -> None:
        end_steps(self)
        if self._may_leave():
            super().reject()

    def done(self, result: int) -> None:
        self.preview.worker.close()
        super().done(result)
