"""`harvest --self-test`."""

from pathlib import Path

import click

from harvest_desktop.program.self_test import common_checks, expect, run_self_test
from harvest_desktop.text import tr


def self_test(context: click.Context, commands: click.Group, report: Path | None) -> None:
    def load_commands(_folder: Path) -> str:
        names = commands.list_commands(context)
        expect([name for name in names if commands.get_command(context, name)], names)
        return ", ".join(names)

    result = run_self_test("harvest", [*common_checks(), (tr("Commands"), load_commands)], report)
    click.echo(result)
    context.exit(0 if result.passed else 1)
