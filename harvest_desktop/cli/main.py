"""The `harvest` program: the same advice and records as the window, without Qt."""

import importlib
import logging
import sys
from pathlib import Path

import click

from harvest_desktop import __version__, prepare_process
from harvest_desktop.cli.patterns import with_patterns
from harvest_desktop.errors import HarvestError

BAD_INPUT = 2
OWN_FAULT = 70
SHELL_EXPANDS = sys.platform != "win32"

# Command to "module:function". Loaded on demand, so that reading a file does not wait for SciPy.
COMMANDS = {
    "advise": "advise:advise",
    "backtest": "backtest:backtest",
    "suggest": "suggest:suggest",
    "status": "status:status",
    "book": "book:book",
    "plan": "plan:plan",
    "publish": "publish:publish",
    "read": "read:read",
    "import": "transfer:import_",
    "tags": "probes:tags",
    "export": "transfer:export",
    "template": "transfer:template",
    "verify": "maintenance:verify",
    "audit": "maintenance:audit",
    "backup": "maintenance:backup",
    "restore": "maintenance:restore",
    "study": "study:study",
    "paper": "study:paper",
    "report": "report:report",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, function = COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(importlib.import_module(f"harvest_desktop.cli.{module}"), function)
        return command if SHELL_EXPANDS else with_patterns(command)


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    no_args_is_help=True,
    subcommand_metavar="COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.option("--data", type=click.Path(path_type=Path), metavar="DIR", help="The data folder.")
@click.option(
    "--user",
    metavar="NAME",
    help="Your account, where sign-in is on. The password is asked for, or read from standard input.",
)
@click.option("--self-test", is_flag=True, help="Check this installation, and write a dated report.")
@click.option("--report", type=click.Path(path_type=Path), metavar="FILE", help="Where that report goes.")
@click.version_option(__version__, prog_name="Harvest Desktop")
@click.pass_context
def harvest(
    context: click.Context, data: Path | None, user: str | None, self_test: bool, report: Path | None
) -> None:
    """Tells bioreactor operators when to harvest. It advises; people decide."""
    if self_test and context.invoked_subcommand:
        context.fail("--self-test takes no command.")
    if self_test:
        from harvest_desktop.cli import self_test as checks

        checks.self_test(context, harvest, report)
    if report:
        context.fail("--report goes with --self-test.")
    if not context.invoked_subcommand:
        context.fail("Missing command.")


def main() -> None:
    prepare_process()
    try:
        # Click would expand every argument, also a reason or a batch id.
        (harvest if SHELL_EXPANDS else with_patterns(harvest))(prog_name="harvest", windows_expand_args=False)
    except HarvestError as error:
        click.echo(f"harvest: {error}", err=True)
        sys.exit(BAD_INPUT)
    except OSError as error:
        click.echo(f"harvest: {error.filename or 'The output cannot be written'}: {error.strerror}", err=True)
        # Python would try to write what is left once more as it ends.
        sys.stdout = None
        sys.exit(BAD_INPUT)
    except Exception as error:
        from harvest_desktop.program.log import start_log

        log = start_log(None, "command-line.log")
        logging.getLogger(__name__).exception("Unexpected error")
        click.echo(
            f"harvest: unexpected error: {error!r}" + (f". Details are in {log}" if log else ""), err=True
        )
        sys.exit(OWN_FAULT)
