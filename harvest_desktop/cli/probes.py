"""`harvest tags`, and what `harvest import` does with a historian's file."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import click

from harvest_desktop.cli.connect import data_folder, open_plant
from harvest_desktop.cli.output import progress
from harvest_desktop.cli.table_options import print_warnings
from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.files.cells import some_of
from harvest_desktop.files.historian.reading import historian_tables, start_of
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.model.product import Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.transfer.probe_import import (
    FileReadings,
    holds_probes,
    import_readings,
    may_be_probes,
    read_probe_file,
)
from harvest_desktop.plant.transfer.tag_proposals import tag_lines
from harvest_desktop.records.database import FILE_NAME
from harvest_desktop.text import tr

_FORM = "TAG=REACTOR:KEY"
_MOST_PROPOSED = 4

tag_option = click.option(
    "--tag",
    "mappings",
    multiple=True,
    metavar=_FORM,
    help="The reactor and the probe that a historian's tag stands for; TAG= for none. It is remembered.",
)


def _mapped(mappings: Sequence[str], units: dict[str, str]) -> list[ProbeTag]:
    """`units` has the tags that are known. One may be given without the source that stands before it."""
    found = []
    for given in mappings:
        name, equals, meaning = (part.strip() for part in given.rpartition("="))
        reactor, _, key = meaning.rpartition(":")
        if not (name and equals) or (meaning and not (reactor and key)):
            raise InputError(tr("{flag} takes {form}, not “{given}”.", flag="--tag", form=_FORM, given=given))
        fitting = [name] if name in units else [tag for tag in units if tag.endswith(f": {name}")]
        if len(fitting) != 1:
            known = some_of(fitting or list(units)) or tr("none")
            raise InputError(tr("“{name}” is not one of the tags: {tags}.", name=name, tags=known))
        found.append(ProbeTag(fitting[0], reactor.strip(), key.strip(), units[fitting[0]]))
    return found


def historians_files(
    paths: Sequence[Path], product: Product, options: ReadOptions, *, is_meant: bool
) -> list[Path]:
    """Those that hold probes' readings. Where that `is_meant`, a historian's layout is enough."""
    if not (is_meant or may_be_probes(product, options)):
        return []
    tags, found = {}, []
    # Whatever is wrong with the records or a file is reported by the import itself.
    with suppress(HarvestError), Plant.open_read_only(data_folder() / FILE_NAME) as plant:
        tags = plant.probe_tags.all()
    for path in filter(Path.is_file, paths):
        with suppress(InputError):
            source = start_of(path, options.encoding)
            if historian_tables(source, options) if is_meant else holds_probes(source, [product], tags):
                found.append(path)
    return found


def read_probe_files(plant: Plant, paths: Sequence[Path], options: ReadOptions) -> list[FileReadings]:
    with progress(tr("Reading")) as watch:
        return [
            read_probe_file(plant, path, options, watch.part(n / len(paths), (n + 1) / len(paths)))
            for n, path in enumerate(paths)
        ]


def store_probe_files(
    plant: Plant, product_id: int, files: list[FileReadings], mappings: Sequence[str]
) -> str:
    """Returns the summary. Files none of whose tags is in use are refused, with the flags to add."""
    units = {tag: unit for file in files for tag, unit in file.tags}
    tags, known = _mapped(mappings, units), plant.probe_tags.all()
    if changed := [t.name for t in tags if (old := known.get(t.name)) and old.key and old.fields != t.fields]:
        text = tr("“{tag}” has another meaning already. Change that with: harvest tags", tag=changed[0])
        raise InputError(f"{text} --tag {_FORM} --reason TEXT")
    plant.probe_tags.save(tags)
    lines = tag_lines(plant, files)
    new = [line.tag for line in lines if line.is_new]
    flags = [f'--tag "{t.name}={t.bioreactor or "REACTOR"}:{t.key or "KEY"}"' for t in new[:_MOST_PROPOSED]]
    text = tr(
        "Tags with no reactor and probe yet: {count}. Add {flags}. Give TAG= for one that is not used.",
        count=len(new),
        flags=" ".join(flags) + " …" * bool(new[_MOST_PROPOSED:]),
    )
    if new and not any(line.tag.key for line in lines if not line.is_new):
        raise InputError(text)
    result = import_readings(plant, product_id, files)
    idle = dict.fromkeys(each.tag.bioreactor for each in lines if each.has_no_batch and not each.is_new)
    unused = tr(
        "No batch ran in {reactors} at those times, so no advice uses them yet.", reactors=", ".join(idle)
    )
    print_warnings(
        [
            *(p for file in files for p in file.problems),
            *result.problems,
            *[text] * bool(new),
            *[unused] * bool(idle),
        ]
    )
    return result.summary()


@click.command()
@tag_option
@click.option("--reason", default="", metavar="TEXT", help="Why a tag that is in use changes its meaning.")
def tags(mappings: tuple[str, ...], reason: str) -> None:
    """List the probes' tags, or change one. Its stored readings go with it."""
    with open_plant() as plant:
        if mappings:
            units = {name: tag.unit for name, tag in plant.probe_tags.all().items()}
            plant.probe_tags.save(_mapped(mappings, units), reason)
        for tag in plant.probe_tags.all().values():
            click.echo(f"{tag.name}={tag.bioreactor}:{tag.key}" if tag.key else f"{tag.name}=")
