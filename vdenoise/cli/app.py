"""The `vdenoise` command, its subcommands, and how errors become one line and a status."""

from typing import Annotated

import typer

from vdenoise import __version__
from vdenoise.cli import exits, messages
from vdenoise.cli.denoise import denoise
from vdenoise.cli.noise import noise
from vdenoise.errors import UsageError, VdenoiseError

# Plain help: Rich's takes longer to import than the whole of `--help` may.
app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(denoise)
app.command()(noise)


@app.callback(invoke_without_command=True)
def options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Remove noise from video. It measures the noise itself, so this is enough:

    vdenoise denoise night.mp4 clean.mp4
    """
    if version:
        print(f"vdenoise {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help(), err=True)
        raise typer.Exit(exits.WRONG_USAGE)


def run() -> int:
    """Run the command that `sys.argv` names, and return its exit status."""
    try:
        return int(app(prog_name="vdenoise", standalone_mode=False) or exits.DONE)
    except typer.TyperException as error:
        messages.error(error.format_message())
        return exits.WRONG_USAGE
    except VdenoiseError as error:
        messages.error(str(error))
        return exits.WRONG_USAGE if isinstance(error, UsageError) else exits.FAILED
    except MemoryError:
        messages.error("out of memory")
        return exits.FAILED
