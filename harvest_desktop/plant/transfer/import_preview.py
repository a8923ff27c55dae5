"""Files on their way in, as the import dialog holds them: read, compared with the records, not yet stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Source
from harvest_desktop.files.loading.sources import load_text
from harvest_desktop.files.options import Assignment, Choice, Question, ReadOptions
from harvest_desktop.files.reader import Understood, understand
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.batch_identity import IdentityQuestion, identity_questions
from harvest_desktop.plant.transfer.import_memory import kind_of, remember, understand_as_before
from harvest_desktop.plant.transfer.import_planning import ImportPlan, plan_import
from harvest_desktop.plant.transfer.importing import Decisions, run_import
from harvest_desktop.plant.transfer.inbox import match_batch
from harvest_desktop.plant.transfer.probe_import import ProbeFileError, load_samples
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch


@dataclass(frozen=True, eq=False)
class Draft:
    """A file, or pasted text. `found` is None while it needs reading; `started` once it has been read."""

    origin: Path | str
    options: ReadOptions
    source: Source | None = None
    kind: str = ""
    found: Understood | None = None
    started: bool = False
    recalled: bool = False

    @property
    def name(self) -> str:
        return self.origin.name if isinstance(self.origin, Path) else tr("Pasted cells")

    @property
    def question(self) -> Question | None:
        return self.found.stop if self.found and isinstance(self.found.stop, Question) else None

    def with_options(self, options: ReadOptions) -> "Draft":
        source = self.source if options.encoding == self.options.encoding else None
        return replace(self, options=options, source=source, found=None)

    def afresh(self) -> "Draft":
        """For another product, which has its own columns and batches."""
        options = ReadOptions(encoding=self.options.encoding, zone=self.options.zone)
        return Draft(self.origin, options, self.source, self.kind)


def answered(drafts: Sequence[Draft], asked: Draft, choice: Choice) -> list[Draft]:
    """One answer serves every file that has the same titles or waits for the same answer."""

    def applies(draft: Draft) -> bool:
        if draft is asked or (choice.role and draft.kind == asked.kind):
            return True
        if choice.option == "batch_id":
            return False
        offered = draft.question.choices if draft.question and draft.kind == asked.kind else ()
        return any((c.option, c.value) == (choice.option, choice.value) for c in offered)

    return [d.with_options(d.options.answered(choice)) if applies(d) else d for d in drafts]


@dataclass(frozen=True)
class ImportPreview:
    product: Product
    drafts: tuple[Draft, ...]
    plan: ImportPlan
    errors: int

    @property
    def files(self) -> list[Understood]:
        return [draft.found for draft in self.drafts if draft.found]

    @property
    def probe_files(self) -> list[Path]:
        return [Path(d.origin) for d in self.drafts if d.found and isinstance(d.found.stop, ProbeFileError)]

    def obstacle(self) -> str | None:
        """Why this cannot be imported as it stands."""
        for draft in self.drafts:
            if draft.question:
                return tr("Answer the question about {file} first.", file=draft.name)
            if draft.found and draft.found.stop:
                return tr("{file} cannot be read as it is.", file=draft.name)
        if self.errors:
            return tr("Rows with errors: {count}. See Problems.", count=self.errors)
        if not self.plan.batches:
            return tr("Select samples and assign them to a batch.")
        return tr("Nothing is new: the records have all of this.") if self.plan.is_empty else None


@needs(Permission.VIEW)
def make_preview(plant: Plant, product: Product, drafts: Sequence[Draft], watch: Watch) -> ImportPreview:
    share = 0.85 / len(drafts)
    read = tuple(
        draft
        if draft.found
        else _read(plant, product, draft, watch.part(number * share, (number + 1) * share))
        for number, draft in enumerate(drafts)
    )
    read = _with_identity_questions(plant, product, read)
    plan = plan_import(plant, product, [d.found for d in read if d.found], watch.part(0.85, 1))
    for draft in read:
        if draft.found and draft.found.stop:
            plan.problems += draft.found.problems
    plan.problems.sort(key=lambda problem: (not problem.is_error, problem.is_note))
    return ImportPreview(product, read, plan, sum(problem.is_error for problem in plan.problems))


def _with_identity_questions(plant: Plant, product: Product, drafts: Sequence[Draft]) -> tuple[Draft, ...]:
    """They depend on the other files, so those of an earlier preview are taken back first."""
    files = [draft.found for draft in drafts if draft.found]
    files = [replace(each, stop=None) if isinstance(each.stop, IdentityQuestion) else each for each in files]
    for number, question in list(identity_questions(plant, product, files)):
        files[number] = replace(files[number], stop=question)
    return tuple(replace(draft, found=found) for draft, found in zip(drafts, files, strict=True))


def _read(plant: Plant, product: Product, draft: Draft, watch: Watch) -> Draft:
    source, options = draft.source, draft.options
    if source is None:
        try:
            if isinstance(draft.origin, Path):
                source = load_samples(plant, product, draft.origin, options, watch.part(0, 0.3))
            else:
                source = load_text(draft.name, draft.origin, watch.part(0, 0.3))
        except InputError as error:
            return replace(draft, found=Understood(Source(draft.name, ()), stop=error))
        draft = replace(draft, source=source, kind=kind_of(source))
    watch = watch.part(0.3, 1)
    if draft.started:
        found = understand(source, options, product, watch)
    else:
        found, options = understand_as_before(plant, source, product, options, watch)
        draft = replace(draft, started=True, recalled=options != draft.options)
    if found.export and (matched := _with_running_batches(plant, product, found, options)) != options:
        found, options = understand(source, matched, product, watch), matched
    return replace(draft, found=found, options=options)


def _with_running_batches(
    plant: Plant, product: Product, found: Understood, options: ReadOptions
) -> ReadOptions:
    """An analyzer's samples go where their ids point; the others wait for a person to assign them."""
    stored = plant.products.find(product.name)
    running = [batch for batch in plant.batches.running() if stored and batch.product_id == stored.id]
    matched = {
        entry.key: Assignment(batch.name)
        for entry in found.entries
        if entry.key and (batch := match_batch(entry.key, running))
    }
    return replace(options, batch_id="", assignments={**matched, **options.assignments})


@needs(Permission.ENTER)
def confirm(plant: Plant, preview: ImportPreview, decisions: Decisions, watch: Watch) -> ImportPlan:
    """Import what was previewed, and keep the answers for the next file of each kind."""
    with plant.transaction():
        plan = run_import(plant, preview.product, preview.files, decisions, watch)
        for draft in {draft.kind: draft for draft in preview.drafts}.values():
            if draft.source:
                remember(plant, draft.source, preview.product, draft.options)
    return plan
