"""The dialog that maps a historian's tags to reactors and probes, and imports their readings."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.files.options import Choice, Question, ReadOptions
from harvest_desktop.model.clock import written
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.transfer.probe_import import (
    FileReadings,
    ProbesStored,
    import_readings,
    read_probe_file,
    remember_answers,
)
from harvest_desktop.plant.transfer.tag_proposals import TagLine, tag_lines
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.importing.question import QuestionPanel
from harvest_desktop.ui.kit.dialogs import fit_screen, tell
from harvest_desktop.ui.kit.jobs import Worker, start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import (
    ComboBox,
    ElidedLabel,
    Notice,
    button,
    column,
    enable_unless,
    holder,
    label,
    row,
)
from harvest_desktop.watch import Watch

_MOST_REMARKS = 3
_Read = tuple[list[FileReadings], list[TagLine]]


def _read(plant: Plant, paths: Sequence[Path], options: ReadOptions, watch: Watch) -> _Read | InputError:
    try:
        parts = (watch.part(n / len(paths), (n + 1) / len(paths)) for n in range(len(paths)))
        files = [read_probe_file(plant, path, options, part) for path, part in zip(paths, parts, strict=True)]
    except InputError as error:
        return error
    return files, tag_lines(plant, files)


def _store(
    plant: Plant,
    tags: list[ProbeTag],
    reason: str,
    files: list[FileReadings],
    product_id: int | None,
    watch: Watch,
) -> ProbesStored:
    with plant.transaction():
        plant.probe_tags.save(tags, reason)
        if product_id:
            return import_readings(plant, product_id, files, watch)
        for file in files:
            remember_answers(plant, file.kind, file.options)
    return ProbesStored()


class TagsDialog(QDialog):
    """With a `product_id` it imports the files too. Without files it shows the tags that are mapped."""

    def __init__(
        self,
        session: Session,
        parent: QWidget | None,
        paths: Sequence[Path] = (),
        product_id: int | None = None,
    ) -> None:
        super().__init__(parent)
        session.plant.require(Permission.ENTER)
        self.setWindowTitle(tr("Probe tags"))
        self._session, self._paths, self._product_id = session, tuple(paths), product_id
        self._options, self._files = ReadOptions(), list[FileReadings]()
        self._before = session.plant.probe_tags.all()
        self._edited: dict[str, ProbeTag] = {}
        self._names = {each.key: each.title for each in session.plant.probe_tags.attributes()}
        self._worker = Worker(self)
        self._build()
        self._worker.progressed.connect(
            lambda percent: self.state.setText(tr("Reading… {percent}%", percent=percent))
        )
        fit_screen(self, 1100, 640)
        self._reread()

    def _build(self) -> None:
        intro = tr(
            "Say once which reactor and which probe each tag stands for. Its readings then go to the batch "
            "that runs in that reactor."
        )
        self.question, self.notice = QuestionPanel(), Notice(tone="warn")
        self.question.answered.connect(self._answer)
        empty = tr("No tags yet. Import a historian's file, or have it saved in the watched folder.")
        self.table = TableView(tr("Tags"), empty, several=True)
        self.table.selection_changed.connect(self._show_selected)
        self.reactor, self.probe = ComboBox(tr("Reactor")), ComboBox(tr("Probe"))
        self.reactor.setEditable(True)
        # Completion would turn a new "R1" into the known "R12".
        self.reactor.setCompleter(None)  # type: ignore[arg-type]
        self.reactor.set_options([(name, name) for name in self._session.plant.batches.recent_bioreactors()])
        self.reactor.currentTextChanged.connect(lambda text: self._edit("bioreactor", text.strip()))
        self.probe.setMinimumContentsLength(24)
        self.probe.set_options([(tr("Not used"), ""), *((name, key) for key, name in self._names.items())])
        self.probe.activated.connect(lambda: self._edit("key", self.probe.currentData()))
        self.zone = ComboBox(tr("Time zone of the file"))
        self.zone.setMinimumContentsLength(20)
        zones = ("UTC", *(sorted(available_timezones() - {"UTC"}) if self._paths else ()))
        self.zone.set_options([(name, name) for name in dict.fromkeys((self._session.zone.key, *zones))])
        self.zone.activated.connect(lambda: self._answer(Choice("zone", ZoneInfo(self.zone.currentData()))))
        zone = holder(row(label(tr("Time zone of the file")), self.zone))
        self.reason, self.state = QLineEdit(), ElidedLabel("muted")
        self.reason.setAccessibleName(tr("Reason"))
        self.reason.setPlaceholderText(tr("Reason for the change. A tag's stored readings go with it."))
        self.confirm = button(
            tr("Save and import") if self._product_id else tr("Save"), self._save, primary=True
        )
        chosen = row(
            label(tr("Selected tags: reactor")), self.reactor, label(tr("probe")), self.probe, None, zone
        )
        last = row(self.state, button(tr("Cancel"), self.reject), self.confirm, grow=self.state)
        heading = label(tr("Probe tags"), "title"), label(intro, "muted", wrap=True)
        parts = (*heading, self.question, self.notice, self.table, chosen, self.reason, last)
        self.setLayout(column(*parts, margin=14, spacing=10, grow=self.table))
        zone.setVisible(bool(self._paths))

    def _line(self, line: TagLine) -> TagLine:
        return replace(line, tag=self._edited[line.tag.name]) if line.tag.name in self._edited else line

    def _columns(self) -> list[TableColumn]:
        def latest(line: TagLine) -> str:
            value = "" if line.value is None else f"{figure(line.value, 4)} {line.tag.unit}".strip() + ", "
            return value + written(line.last, self._session.zone) if line.last else tr("none")

        def probe(line: TagLine) -> str:
            key = self._line(line).tag.key
            return self._names.get(key, key) or tr("Not used")

        def goes_to(line: TagLine) -> str:
            line = self._line(line)
            if line.tag.key and not line.tag.bioreactor:
                return tr("Choose its reactor below")
            return tr("No batch ran there at that time") if line.has_no_batch else ", ".join(line.batches)

        return [
            TableColumn(tr("Tag"), lambda line: line.tag.name),
            TableColumn(tr("Latest reading"), latest),
            TableColumn(tr("Reactor"), lambda line: self._line(line).tag.bioreactor),
            TableColumn(tr("Probe"), probe),
            TableColumn(tr("State"), lambda line: tr("New: check it") if line.is_new else tr("Saved")),
            TableColumn(
                tr("Goes to"), goes_to, tone=lambda line: "warn" if self._line(line).has_no_batch else None
            ),
        ]

    def _answer(self, choice: Choice) -> None:
        self._options = self._options.answered(choice)
        self._reread()

    def _reread(self) -> None:
        self.table.show_rows(self._columns(), [])
        self._stop(tr("Reading…"))
        self._worker.submit(
            self._session.plant.job(_read, self._paths, self._options), self._show, self._stop
        )

    def _stop(self, text: str) -> None:
        self.state.setText(text)
        enable_unless(self.confirm, text)

    def _show(self, result: _Read | InputError) -> None:
        self.question.ask(result if isinstance(result, Question) else None)
        if isinstance(result, InputError):
            is_question = isinstance(result, Question)
            self.notice.say("" if is_question else str(result), "bad")
            self._stop(tr("Answer the question first.") if is_question else tr("It cannot be read as it is."))
            return
        self._files, lines = result
        remarks = [str(problem) for file in self._files for problem in file.problems][:_MOST_REMARKS]
        no_probes = tr("No product has a probe yet. Mark an attribute as a probe under Settings first.")
        self.notice.say("\n".join(remarks) if self._names else no_probes, "warn")
        if self._files and (zone := self._files[0].options.zone):
            self.zone.choose(zone.key)
        self.table.show_rows(self._columns(), lines)
        for number in (2, 3):
            self.table.setColumnWidth(number, max(self.table.columnWidth(number), 110 * (number - 1)))
        self.table.selectRow(0)
        count = sum(len(each.seconds) for file in self._files for each in file.tags.values())
        self.state.setText(tr("Good readings: {count:,}.", count=count) if self._files else "")
        enable_unless(self.confirm, None if self._names else no_probes)

    def _show_selected(self) -> None:
        tags = [self._line(line).tag for line in self.table.selected()]
        reactors, keys = {tag.bioreactor for tag in tags}, {tag.key for tag in tags}
        self.reactor.blockSignals(True)
        self.reactor.setEditText(reactors.pop() if len(reactors) == 1 else "")
        self.reactor.blockSignals(False)
        self.probe.setCurrentIndex(self.probe.findData(keys.pop()) if len(keys) == 1 else -1)
        for each in (self.reactor, self.probe):
            enable_unless(each, None if tags else tr("Select tags first."))
        self._show_reason()

    def _show_reason(self) -> None:
        pairs = ((self._before.get(name), tag) for name, tag in self._edited.items())
        self.reason.setVisible(any(old and old.key and old.fields != new.fields for old, new in pairs))

    def _edit(self, field: str, value: str) -> None:
        for tag in (self._line(line).tag for line in self.table.selected()):
            self._edited[tag.name] = (
                replace(tag, key=value) if field == "key" else replace(tag, bioreactor=value)
            )
        self.table.viewport().update()
        self._show_reason()

    def _save(self) -> None:
        tags = [self._line(line).tag for line in self.table.rows]
        job = self._session.plant.job(_store, tags, self.reason.text(), self._files, self._product_id)
        start_with_progress(self, tr("Storing"), job, self._saved, lambda text: self.notice.say(text, "bad"))

    def _saved(self, result: ProbesStored) -> None:
        self._session.said.emit(result.summary() if self._product_id else tr("The tags are saved."))
        self._session.changed.emit()
        if result.problems:
            text = "\n\n".join([result.summary(), *map(str, result.problems[:_MOST_REMARKS])])
            tell(self, self.windowTitle(), text, problem=True)
        self.accept()

    def done(self, result: int) -> None:
        self._worker.close()
        super().done(result)
