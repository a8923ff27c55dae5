"""The Analysis place: the verdict, model checks and what-if for a product, and the paper's studies."""

from functools import cached_property

from PySide6.QtWidgets import QTabBar

from harvest_desktop.text import tr
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import LateStack, View
from harvest_desktop.ui.kit.widgets import ComboBox, column, row
from harvest_desktop.ui.model.page import ModelPage
from harvest_desktop.ui.verdict.page import VerdictPage
from harvest_desktop.ui.what_if.own import OwnStudies
from harvest_desktop.ui.what_if.page import WhatIfPage

_VIEWS = ("verdict", "model", "what_if", "studies")


class AnalysisPage(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.tabs, self.product, self._stack = QTabBar(), ComboBox(tr("Product")), LateStack()
        self.tabs.setAccessibleName(tr("Analysis views"))
        self.tabs.setProperty("role", "views")
        for title in (tr("Verdict"), tr("Model checks"), tr("What if"), tr("The paper's studies")):
            self.tabs.addTab(title)
        self.product.setMinimumContentsLength(22)
        top = row(self.tabs, None, self.product)
        top.setContentsMargins(8, 4, 8, 0)
        self.setLayout(column(top, self._stack, spacing=0, grow=self._stack))
        self.tabs.currentChanged.connect(self._show)

    verdict = cached_property(lambda page: VerdictPage(page.session, page.product))
    model = cached_property(lambda page: ModelPage(page.session, page.product))
    what_if = cached_property(lambda page: OwnStudies(page.session, page.product))
    studies = cached_property(lambda page: WhatIfPage(page.session))

    @property
    def view_name(self) -> str:
        return _VIEWS[self.tabs.currentIndex()]

    def show_view(self, name: str) -> None:
        self.tabs.setCurrentIndex(_VIEWS.index(name))

    def show_product(self, product_id: int) -> None:
        self.refresh_if_stale()
        self.product.choose(product_id)

    def refresh(self) -> None:
        products = self.session.plant.products
        in_use = {stored.id for stored in products.in_use()}
        ordered = sorted(products.all(), key=lambda stored: stored.id not in in_use)
        self.product.set_options([(stored.name, stored.id) for stored in ordered])
        self._show()

    def refresh_if_stale(self) -> None:
        super().refresh_if_stale()
        if isinstance(view := self._stack.currentWidget(), View) and view.isVisible():
            view.refresh_if_stale()

    def _show(self) -> None:
        # Before the first refresh there is no product to show.
        if not self._stale:
            self.product.setVisible(self.view_name != "studies")
            self._stack.present(getattr(self, self.view_name))
