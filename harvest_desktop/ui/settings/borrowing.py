"""Starting a product's priors from what is known of a similar one."""

from PySide6.QtWidgets import QCheckBox, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.belief import Belief
from harvest_desktop.planning.preview import borrowed_prior
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.setting_words import prior_in_words
from harvest_desktop.plant.values import StoredProduct
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog
from harvest_desktop.ui.kit.widgets import ComboBox, enable_unless, label


class BorrowDialog(FormDialog):
    """Once accepted, `priors` holds what was chosen. `ticked` are the channels to start with."""

    def __init__(
        self,
        parent: QWidget,
        plant: Plant,
        others: list[StoredProduct],
        period_hours: float,
        ticked: set[ChannelKey],
        names: dict[ChannelKey, str],
    ) -> None:
        intro = tr(
            "Its average growth becomes this product's prior, worth only a few measurements, so that this "
            "product's own batches soon outweigh it."
        )
        super().__init__(parent, tr("Start from a similar product"), tr("Use as prior"), intro)
        self._plant, self._others, self._period_hours = plant, others, period_hours
        self._names = names
        self._offered: dict[ChannelKey, Belief] = {}
        self.priors: dict[ChannelKey, Belief] = {}
        self.source_name = ""
        self.source = ComboBox(tr("Similar product"))
        self.source.set_options([(stored.name, stored.id) for stored in others])
        self.add("source", tr("Similar product"), self.source)
        self.wanted = {role: QCheckBox(tr("Take over")) for role in names}
        self.offers = {role: label(role="muted", wrap=True) for role in names}
        for role, title in names.items():
            self.wanted[role].setChecked(role in ticked)
            self.add(role, title, self.wanted[role])
            self.form.addRow(self.offers[role])
        self.source.currentIndexChanged.connect(self._offer)
        self._offer()

    def _offer(self) -> None:
        source, self._offered = self._others[self.source.currentIndex()], {}
        self.problem.say("")
        try:
            history = self._plant.advice.history(source.id)
        except HarvestError as error:
            self.problem.say(str(error))
            return
        by_name = {each.name.casefold(): each.key for each in source.product.channels}
        for role, name in self._names.items():
            theirs = by_name.get(name.casefold(), role if role in source.product.keys else None)
            name = source.product.channel(theirs).name if theirs else name
            prior = borrowed_prior(source.product, history, theirs, self._period_hours) if theirs else None
            if prior:
                self._offered[role] = prior
                text = f"{name} {prior_in_words(prior, self._period_hours)}."
            else:
                text = tr("{name} has neither a prior nor enough samples to learn from.", name=name)
            self.offers[role].setText(text)
            enable_unless(self.wanted[role], None if prior else text)

    def submit(self) -> None:
        self.source_name = self.source.currentText()
        self.priors = {role: prior for role, prior in self._offered.items() if self.wanted[role].isChecked()}
        if not self.priors:
            raise InputError(
                tr("There is nothing to take over. Tick one, or choose another product."), "source"
            )
