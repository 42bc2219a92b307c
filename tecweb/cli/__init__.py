"""The `tecweb` command. A subcommand's module is imported only when it runs."""

import gc
import os
import sys
from importlib import import_module

import click

from processing import __version__
from processing.errors import OUT_OF_MEMORY, InputError

EXIT_DAY_FAILED = 1
EXIT_UNUSABLE = 2

# Each name is a click command in the module it maps to.
COMMANDS = {
    "tec": "tec",
    "compare": "compare",
    "slips": "slips",
    "clocks": "clocks",
    "baselines": "baselines",
    "inspect": "inspect",
    "simulate": "simulate",
    "settings": "settings",
    "fetch": "fetch",
    "serve": "serve",
    "worker": "serve",
    "submit": "runs",
    "runs": "runs",
    "manage": "manage",
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"{__name__}.{COMMANDS[cmd_name]}"), cmd_name)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            click.echo(f"tecweb: {error}", err=True)
            sys.exit(EXIT_UNUSABLE)
        except MemoryError:
            click.echo(f"tecweb: {OUT_OF_MEMORY}", err=True)
            sys.exit(EXIT_DAY_FAILED)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="tecweb")
def tecweb() -> None:
    """Calibrated TEC, receiver biases, multipath maps and clock predictions from GNSS data."""


def main() -> None:
    # Our matrices are small: BLAS threads only spin, and fight with other workers.
    for library in ("OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
        os.environ.setdefault(f"{library}_THREADS", "1")
    # Imports make many lasting objects, and the collector would search them again and again.
    gc.set_threshold(50_000)
    tecweb()
