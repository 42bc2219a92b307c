"""`tecweb settings`: what `--set` takes. docs/settings.md is its output with `--markdown`."""

from collections.abc import Iterator
from importlib import import_module
from textwrap import fill

import click

from processing.settings import Setting, describe

_KINDS = {
    "tec": ("TEC runs", "processing.tec.settings", "TecSettings"),
    "slips": ("Slip studies", "processing.tec.slips.study_files", "StudySettings"),
    "clocks": ("Clock runs", "processing.clocks.settings", "ClockSettings"),
    "baselines": ("Baselines", "processing.baselines.settings", "BaselineSettings"),
    "tables": ("Reading tables", "processing.formats.options", "ReadOptions"),
}
_INTRODUCTION = """\
# Settings

The same names work in `--set NAME=VALUE`, configuration files, the run form and the API. `auto`
restores an automatic default. A slip study also takes the link and arc settings of a TEC run.
`tecweb settings --markdown` prints this page."""


@click.command()
@click.argument("kinds", metavar="[KIND]...", nargs=-1, type=click.Choice(list(_KINDS)))
@click.option("--markdown", is_flag=True, help="Print the manual's page.")
def settings(kinds: tuple[str, ...], markdown: bool) -> None:
    """List the settings of tec, slips, clocks, baselines or tables."""
    blocks = [_INTRODUCTION] if markdown else []
    shown: set[Setting] = set()
    for kind in kinds or _KINDS:
        title, module, name = _KINDS[kind]
        new = [s for s in describe(getattr(import_module(module), name)) if s not in shown]
        shown.update(new)
        for group in dict.fromkeys(setting.group for setting in new):
            members = [setting for setting in new if setting.group == group]
            heading = title if group == "General" else f"{title}: {group}"
            lines = _table(heading, members) if markdown else _listing(heading, members)
            blocks.append("\n".join(lines))
    click.echo("\n\n".join(blocks))


def _table(heading: str, members: list[Setting]) -> Iterator[str]:
    yield f"## {heading}\n\n| Name | Default | Values | Meaning |\n|---|---|---|---|"
    for setting in members:
        meaning = setting.help.replace("|", "\\|")
        yield f"| `{setting.name}` | {_default(setting)} | {setting.range_text} | {meaning} |"


def _listing(heading: str, members: list[Setting]) -> Iterator[str]:
    yield click.style(heading, bold=True)
    for setting in members:
        values = f"  ({setting.range_text})" if setting.range_text else ""
        yield f"  {setting.name}={_default(setting)}{values}"
        yield fill(setting.help, 80, initial_indent=" " * 6, subsequent_indent=" " * 6)


def _default(setting: Setting) -> str:
    if setting.default is None:
        return "auto"
    if isinstance(setting.default, bool):
        return str(setting.default).lower()
    return f"{setting.default:g}" if isinstance(setting.default, float) else str(setting.default)
