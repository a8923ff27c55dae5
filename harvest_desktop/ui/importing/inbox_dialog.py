"""The inbox: results from the watched folder, accepted with one click."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QDialog, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.options import Choice as Answer
from harvest_desktop.files.options import SampleKey
from harvest_desktop.model.clock import written
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.transfer import inbox
from harvest_desktop.plant.transfer.inbox import Contents, Item
from harvest_desktop.plant.transfer.inbox_folder import watched_folder
from harvest_desktop.plant.transfer.probe_feed import FeedState, ProbeFeed
from harvest_desktop.text import tr
from harvest_desktop.ui.importing.assigning import AssignDialog
from harvest_desktop.ui.importing.question import QuestionPanel
from harvest_desktop.ui.importing.tags_dialog import TagsDialog
from harvest_desktop.ui.kit.dialogs import ask, fit_screen, reporting, run
from harvest_desktop.ui.kit.jobs import Worker, start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import ElidedLabel, Notice, button, column, enable_unless, label, row

# Polling also works on network shares, where change notices get lost.
_POLL_MS = 3000
_MOST_NOTICES = 3
_MOST_DOUBTS = 8


class FolderWatcher(QObject):
    """Looks at the watched folder off the GUI thread, and says when the inbox has changed."""

    changed = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.contents = Contents()
        self.assignments: dict[SampleKey, tuple[int, datetime | None]] = {}
        self._session, self._inbox, self._worker = session, inbox.Inbox(), Worker(self)
        self.feed_state = FeedState()
        # A large file of probes' readings must not hold up an analyzer's results.
        self._feed, self._feeder = ProbeFeed(), Worker(self)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)

    def start(self) -> None:
        self._timer.start()
        self.look()

    def stop(self, *, wait: bool = False) -> None:
        self._timer.stop()
        for worker in (self._worker, self._feeder):
            worker.close() if wait else worker.cancel()
        self.contents, self.feed_state = Contents(), FeedState()

    @property
    def notices(self) -> tuple[str, ...]:
        return (*self.feed_state.notices, *self.contents.notices)

    def _poll(self) -> None:
        if not self._worker.busy:
            self.look()

    def look(self) -> None:
        work = self._session.plant.job(self._inbox.scan, dict(self.assignments), busy_seconds=1)
        self._worker.submit(
            work, self._scanned, lambda message: self._show(replace(self.contents, notices=(message,)))
        )

    def _scanned(self, contents: Contents) -> None:
        if not self._feeder.busy and (contents.probe_files or self._feed.is_following):
            job = self._session.plant.job(self._feed.follow, contents.probe_files)
            self._feeder.submit(job, self._fed, lambda message: self._fed(FeedState(notices=(message,))))
        self._show(contents)

    def _fed(self, state: FeedState) -> None:
        if state != self.feed_state:
            self.feed_state = state
            self.changed.emit()

    def _show(self, contents: Contents) -> None:
        if contents is not self.contents and contents != self.contents:
            self.contents = contents
            self.changed.emit()


def _results_text(item: Item) -> str:
    return ";  ".join(f"{r.analyte} {r.reading or '?'} {r.unit}".strip() for r in item.results)


def _state(item: Item) -> str:
    if item.ready:
        repeats = tr("Ready, with repeats") if len(item.entries) > 1 else tr("Ready, with a note")
        return repeats if item.caution else tr("Ready")
    return tr("Held: select to see why") if item.batch else tr("Needs a batch")


class InboxDialog(QDialog):
    def __init__(self, session: Session, watcher: FolderWatcher, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Inbox"))
        self._session, self._watcher = session, watcher
        self._contents = Contents()
        folder = ElidedLabel("muted")
        folder.setText(tr("Watching {folder}", folder=watched_folder(session.plant)))
        self.question = QuestionPanel()
        self.question.answered.connect(self._answer)
        self.notices, self.failure = Notice(tone="warn"), Notice()
        empty = tr("No new results. They appear here a few seconds after the analyzer exports them.")
        self.table = TableView(tr("New results"), empty, several=True)
        self.table.selection_changed.connect(self._update_buttons)
        self.table.opened.connect(lambda _: self._assign())
        self.detail = label(role="muted", wrap=True)
        self.assign = button(tr("Assign &batch and time…"), self._assign)
        self.dismiss = button(tr("&Dismiss"), self._dismiss)
        self.take = button("", self._accept, primary=True)
        self.tags = button(tr("&Probe tags…"), self._map_tags)
        buttons = row(self.assign, self.dismiss, self.tags, None, button(tr("Close"), self.reject), self.take)
        heading = row(label(tr("New results"), "title"), folder, spacing=16, grow=folder)
        parts = (heading, self.question, self.notices, self.table, self.detail, self.failure, buttons)
        self.setLayout(column(*parts, margin=14, spacing=10, grow=self.table))
        fit_screen(self, 1060, 520)
        watcher.changed.connect(self._show)
        self._show()
        self.take.setFocus()

    def _columns(self) -> list[TableColumn]:
        def drawn(item: Item) -> str:
            if item.entries:
                return written(item.entries[0].drawn, self._session.zone)
            return f"{item.key.analysed:%Y-%m-%d %H:%M}"

        return [
            TableColumn(tr("Sample"), lambda item: item.key.sample or item.key.ids),
            TableColumn(tr("Batch"), lambda item: item.batch.name if item.batch else "–"),
            TableColumn(tr("Drawn"), drawn),
            TableColumn(
                tr("State"),
                _state,
                tone=lambda item: "good" if item.ready and not item.caution else "warn",
            ),
            TableColumn(tr("Results"), _results_text),
        ]

    def _show(self) -> None:
        chosen = {item.key for item in self.table.selected()}
        self._contents = contents = self._watcher.contents
        self.question.ask(contents.question.question if contents.question else None)
        notices = self._watcher.notices
        self.notices.say("\n".join(notices[:_MOST_NOTICES]) + (" …" if notices[_MOST_NOTICES:] else ""))
        self.tags.setVisible(bool(contents.probe_files))
        self.table.show_rows(self._columns(), contents.items)
        selection, model = self.table.selectionModel(), self.table.model()
        for number, item in enumerate(contents.items):
            if item.key in chosen:
                selection.select(
                    model.index(number, 0), selection.SelectionFlag.Select | selection.SelectionFlag.Rows
                )

    def _ready(self) -> list[Item]:
        return [item for item in self.table.selected() or self.table.rows if item.ready]

    def _update_buttons(self) -> None:
        selected, count = self.table.selected(), len(self._ready())
        refusal = self._session.plant.refusal(Permission.ENTER)
        for each in (self.assign, self.dismiss):
            enable_unless(each, refusal or (None if selected else tr("Select samples first.")))
        text = (
            tr("&Accept selected ({count})", count=count)
            if selected
            else tr("&Accept all ready ({count})", count=count)
        )
        self.take.setText(text)
        enable_unless(self.take, refusal or (None if count else tr("No sample is ready to accept.")))
        one = selected[0] if len(selected) == 1 else None
        self.detail.setText(
            f"{one.file}, {one.key.ids}:  {_results_text(one)}.  {one.obstacle or one.caution}" if one else ""
        )
        self.detail.setVisible(one is not None)

    def _change(self, act: Callable[[], object]) -> bool:
        try:
            act()
        except HarvestError as error:
            self.failure.say(str(error))
            return False
        self.failure.say("")
        self._session.changed.emit()
        return True

    def _accept(self) -> None:
        items = self._ready()
        job, checked = self._session.plant.job(inbox.doubts, items), partial(self._checked, items)
        start_with_progress(self, tr("Checking the samples"), job, checked, self.failure.say)

    def _checked(self, items: list[Item], doubts: list[str]) -> None:
        text = "\n\n".join([*doubts[:_MOST_DOUBTS], tr("Is it the right sample, for this batch?")])
        answers = [tr("&Accept as measured")]
        if doubts and ask(self, tr("Check the value"), text, answers, tr("Go back")) is None:
            return
        if self._change(lambda: inbox.accept(self._session.plant, items)):
            self._session.said.emit(tr("Samples accepted: {count}.", count=len(items)))
            if items[0].batch:
                self._session.batch_wanted.emit(items[0].batch.id)
            if len(items) == len(self.table.rows):
                self.accept()

    def _dismiss(self) -> None:
        items = self.table.selected()
        text = tr(
            "Samples to take out of the inbox: {count}. Importing their file still brings them in.",
            count=len(items),
        )
        if ask(self, tr("Dismiss"), text, [tr("Dismiss")]) is not None:
            self._change(lambda: inbox.dismiss(self._session.plant, items))

    def _map_tags(self) -> None:
        paths = self._watcher.feed_state.to_map or self._contents.probe_files
        with reporting(self, tr("Probe tags")):
            run(TagsDialog(self._session, self, paths))

    def _answer(self, choice: Answer) -> None:
        if (asked := self._contents.question) and not self._change(
            lambda: inbox.answer(self._session.plant, asked, choice)
        ):
            self.question.ask(asked.question)

    def _assign(self) -> None:
        items = self.table.selected()
        with reporting(self, tr("Inbox")):
            running = self._session.plant.batches.running()
            if not running:
                raise HarvestError(tr("No batch is running. Start one, or use Import for finished batches."))

            def assign(index: int, _text: str, drawn: datetime | None) -> None:
                self._watcher.assignments |= {item.key: (running[index].id, drawn) for item in items}
                # Until the next look, the rows shown still have their old batch.
                self.table.show_rows(self._columns(), [item for item in self.table.rows if item not in items])
                self._watcher.contents = Contents()
                self._watcher.look()

            names = {batch.id: f"{batch.name}  ({batch.product_name})" for batch in running}
            current = names.get(items[0].batch.id, "") if items and items[0].batch else ""
            batches = [(names[batch.id], batch.inoculated_at) for batch in running]
            samples = [item.key.sample for item in items]
            run(AssignDialog(self, self._session, samples, batches, current, assign, allow_new=False))
