"""The `vdenoise` command, its subcommands, and how errors become one line and a status."""

import os
import sys

import click

from vdenoise import __version__
from vdenoise.cli import exits, messages
from vdenoise.cli.compare import compare
from vdenoise.cli.denoise import denoise
from vdenoise.cli.live import live
from vdenoise.cli.noise import noise
from vdenoise.cli.preview import preview
from vdenoise.compute.heap import keep_freed_memory
from vdenoise.errors import UsageError, VdenoiseError


@click.group(
    commands=[denoise, preview, live, compare, noise],
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, message="vdenoise %(version)s")
@click.pass_context
def app(context: click.Context) -> None:
    """Remove noise from video. It measures the noise itself, so this is enough:

    vdenoise denoise night.mp4 clean.mp4
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help(), err=True)
        context.exit(exits.WRONG_USAGE)
    if context.invoked_subcommand in ("denoise", "preview"):
        keep_freed_memory()


def run() -> int:
    """Run the command that `sys.argv` names, and return its exit status."""
    try:
        return int(app(prog_name="vdenoise", standalone_mode=False) or exits.DONE)
    except click.UsageError as error:
        messages.error(_explain(error))
        return exits.WRONG_USAGE
    except VdenoiseError as error:
        messages.error(str(error))
        return exits.WRONG_USAGE if isinstance(error, UsageError) else exits.FAILED
    except Exception as error:
        messages.error(messages.cause_of(error))
        return exits.FAILED


def _explain(error: click.UsageError) -> str:
    """Click's message, or how to give a file name that it took for an option."""
    if isinstance(error, click.NoSuchOption):
        for word in sys.argv[1:]:
            is_name = "." in word.partition("=")[0] or os.path.lexists(word)
            if is_name and word.startswith(error.option_name):
                return f"{word} is not an option; for a file, write ./{word} or put -- before it"
    return error.format_message()
