import click

from tecweb.cli.startup import installation

# These look at the code or the schema, or must work while the database is away or behind.
UNMIGRATED = ("check", "help", "makemigrations", "migrate", "showmigrations", "sqlmigrate")


@click.command(context_settings={"ignore_unknown_options": True, "help_option_names": []})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def manage(arguments: tuple[str, ...]) -> None:
    """Administration: backup, restore, verify, prune, and Django's own commands."""
    only_asking = not arguments or not {"-h", "--help"}.isdisjoint(arguments)
    with installation(migrated=not only_asking and arguments[0] not in UNMIGRATED):
        from django.core.management import execute_from_command_line

        execute_from_command_line(["tecweb manage", *arguments])
