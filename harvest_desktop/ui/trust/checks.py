"""Verifying the records, recomputing a stored advice, and signing a review."""

from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from harvest_desktop import __version__
from harvest_desktop.model.clock import written
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.advice import Recomputation
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.records.verify import Verdict
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.kit.dialogs import fit_screen, reporting, run
from harvest_desktop.ui.kit.jobs import start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import ComboBox, Notice, button, column, label, row
from harvest_desktop.ui.trust.passwords import PasswordForm
from harvest_desktop.watch import Watch


class ResultDialog(QDialog):
    """A verdict in one sentence, with details that can be copied."""

    def __init__(self, parent: QWidget, title: str, good: bool, verdict: str, details: list[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.verdict = Notice(verdict, "good" if good else "bad")
        self.details = QTextBrowser()
        self.details.setAccessibleName(tr("Details"))
        self.details.setPlainText("\n\n".join(details))
        close = button(tr("Close"), self.accept, primary=True)
        items = (label(title, "title"), self.verdict, self.details, row(None, close))
        self.setLayout(column(*items, spacing=12, margin=18, grow=self.details))
        close.setDefault(True)
        close.setFocus()
        fit_screen(self, 640, 300 if good else 420)


def verify_records(session: Session, parent: QWidget) -> None:
    title, plant = tr("Verify records"), session.plant

    def verify(mine: Plant, watch: Watch) -> Verdict:
        return mine.audit.verify(watch)

    def show(verdict: Verdict) -> None:
        if verdict.intact:
            sentence = tr("The records are intact: {count} audit entries checked.", count=verdict.entries)
            use = tr(
                "Keep this seal away from this computer, for example on a signed record. With it, "
                "“harvest verify --seal” can show later that nothing up to now was rewritten."
            )
            details = [tr("Seal: {seal}", seal=verdict.seal), use]
        else:
            sentence = tr(
                "The records are damaged, or were changed outside the program. Tell a supervisor, who can "
                "compare them with a backup or restore one."
            )
            details = list(verdict.findings)
        run(ResultDialog(parent, title, verdict.intact, sentence, [*details, *verdict.notes]))

    start_with_progress(parent, tr("Verifying the records"), plant.job(verify), show)


def _shown(value: object) -> str:
    return figure(value, 6) if isinstance(value, float) else tr("none") if value is None else str(value)


def recompute_advice(session: Session, advice_id: int, parent: QWidget) -> None:
    title, plant = tr("Recompute advice"), session.plant

    def recompute(mine: Plant, watch: Watch) -> Recomputation:
        return mine.advice.recompute(advice_id, watch)

    def show(result: Recomputation) -> None:
        stored = result.stored
        if not result.comparable:
            sentence = tr(
                "An earlier method ({then}) gave this advice, and it stands as it was given. "
                "This version uses another ({now}), so the figures are not compared.",
                then=stored.advice.method,
                now=result.recomputed.method,
            )
        elif result.agrees:
            sentence = tr(
                "Computed again from its stored inputs, the advice has the same action and figures."
            )
        elif stored.advice.action == result.recomputed.action:
            sentence = tr("Computed again from its stored inputs, the action is the same but figures differ.")
        else:
            sentence = tr("Computed again from its stored inputs, the action is different.")
        origin = tr(
            "Batch {batch} at {hours} h, given {time} with product revision {revision} by version {then}. "
            "This is version {now}.",
            batch=stored.advice.batch,
            hours=figure(stored.advice.hours),
            time=written(stored.entered.at, session.zone),
            revision=stored.product_revision,
            then=stored.program_version,
            now=__version__,
        )
        differences = "\n".join(
            tr("{key}: stored {then}, now {now}", key=d.key, then=_shown(d.stored), now=_shown(d.recomputed))
            for d in result.differences
        )
        details = [origin, tr("It said: {reason}", reason=stored.advice.reason), differences]
        run(ResultDialog(parent, title, result.agrees, sentence, list(filter(None, details))))

    start_with_progress(parent, tr("Recomputing the advice"), plant.job(recompute), show)


class ReviewDialog(PasswordForm):
    def __init__(self, parent: QWidget, session: Session, batch: StoredBatch) -> None:
        plant = session.plant
        account = plant.sign_in.account
        intro = tr(
            "You sign as {name}. Name, time and meaning go into the record. A later correction of this "
            "batch shows the review as out of date.",
            name=account.full_name if account else plant.user,
        )
        super().__init__(parent, tr("Sign the review of {batch}", batch=batch.name), tr("Sign"), intro)
        self._plant, self._batch = plant, batch
        self._meaning = ComboBox(tr("Meaning"))
        self._meaning.addItems(
            [tr("Reviewed: complete and correct"), tr("Reviewed: with remarks"), tr("Reviewed and approved")]
        )
        self.add("meaning", tr("Meaning"), self._meaning)
        self.add_text("comment", tr("Remarks"), hint=tr("optional"))
        if account:
            self.add_secret("password", tr("Your password"))

    def submit(self) -> None:
        password = self.text("password") if "password" in self.fields else ""
        self._plant.marks.sign_review(
            self._batch.id, self._meaning.currentText(), self.text("comment"), password
        )


def sign_review(session: Session, batch_id: int, parent: QWidget) -> bool:
    """Whether it was signed."""
    with reporting(parent, tr("Sign review")):
        session.plant.require(Permission.REVIEW)
        if run(ReviewDialog(parent, session, session.plant.batches.get(batch_id))):
            session.changed.emit()
            return True
    return False
