from argparse import ArgumentParser
from typing import Any

from processing.errors import InputError
from tecweb.accounts.services import one_time_sign_in_path, user_named
from tecweb.ops.management.base import Administration


class Command(Administration):
    help = "Print a path that signs a user in once; by default the first administrator."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username", nargs="?")

    def handle(self, username: str | None, **options: Any) -> None:
        user = user_named(username) if username else None
        if username and not (user and user.is_active):
            raise InputError(f"there is no active user called {username!r}")
        self.stdout.write(one_time_sign_in_path(user))
