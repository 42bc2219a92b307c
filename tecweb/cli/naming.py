"""The option by which the user names receivers."""

import click

receiver_option = click.option(
    "--receiver",
    "receiver_names",
    metavar="[OLD=]NAME",
    multiple=True,
    help="Name the receiver. OLD picks one of several, by its present name or by a pattern of "
    "file names such as 'ptbb*'. May be repeated.",
)
