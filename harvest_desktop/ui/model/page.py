"""The Model page: one product, five questions."""

from functools import cached_property
from typing import cast

from PySide6.QtWidgets import QTabBar

from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.learning import LearningBasis
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import LateStack, View
from harvest_desktop.ui.kit.widgets import ComboBox, column, row
from harvest_desktop.ui.model.checks import ChecksPanel
from harvest_desktop.ui.model.inclusion import CountingPanel
from harvest_desktop.ui.model.learned import CertaintyPanel, GrowthPanel
from harvest_desktop.ui.model.more_data import MoreDataPanel
from harvest_desktop.ui.model.panel import Panel
from harvest_desktop.watch import Watch


def _read(plant: Plant, product_id: int, _watch: Watch) -> LearningBasis:
    return LearningBasis.of(plant, product_id)


class ModelPage(View):
    def __init__(self, session: Session, product: ComboBox) -> None:
        super().__init__(session)
        self.basis: LearningBasis | None = None
        self.worker = Worker(self)
        self._panels: list[Panel] = []
        self._message = ""
        self.tabs, self.product, self._stack = QTabBar(), product, LateStack()
        self.tabs.setAccessibleName(tr("Model views"))
        for title in (tr("Growth"), tr("How sure"), tr("More data"), tr("Checks"), tr("Which batches count")):
            self.tabs.addTab(title)
        self.setLayout(column(row(self.tabs, None), self._stack, margin=8, grow=self._stack))
        self.tabs.currentChanged.connect(self._show)
        self.product.currentIndexChanged.connect(self.mark_stale)

    growth = cached_property(lambda _: GrowthPanel())
    certainty = cached_property(lambda _: CertaintyPanel())
    more_data = cached_property(lambda _: MoreDataPanel())
    checks = cached_property(lambda _: ChecksPanel())
    counting = cached_property(lambda page: CountingPanel(page.session))

    @property
    def panel(self) -> Panel:
        names = ("growth", "certainty", "more_data", "checks", "counting")
        if (panel := getattr(self, names[self.tabs.currentIndex()])) not in self._panels:
            self._panels.append(panel)
            panel.forget(self._message)
        return cast(Panel, panel)

    def refresh(self) -> None:
        product_id = self.product.currentData()
        if self.basis and self.basis.product_id != product_id:
            self._forget(tr("Reading…"))
        self.basis = None
        if product_id is None:
            self._forget(tr("Set up a product in Settings first."))
            self._show()
        else:
            self.worker.submit(self.session.plant.job(_read, product_id), self._loaded, self._failed)

    def _failed(self, message: str) -> None:
        self._forget(message)
        # The window then tries again by itself.
        self._stale = True

    def _forget(self, message: str) -> None:
        self._message = message
        for panel in self._panels:
            panel.forget(message)

    def _loaded(self, basis: LearningBasis) -> None:
        self.basis = basis
        for panel in self._panels:
            panel.drop_unless(basis)
        self._show()

    def _show(self) -> None:
        self._stack.present(self.panel)
        if self.basis:
            self.panel.show_basis(self.basis)
