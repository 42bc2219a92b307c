"""Reads and checks the environment variables behind the settings."""

import math
import secrets
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

N = TypeVar("N", int, float)

env = environ.Env()


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise ImproperlyConfigured(complaint)


def number(name: str, default: N, minimum: float) -> N:
    text = env.str(name, "") or str(default)
    with suppress(ValueError):
        if minimum <= (value := type(default)(text)) < math.inf:
            return value
    raise ImproperlyConfigured(f"{name} is {text!r}; it must be a number of at least {minimum}")


def choice(name: str, default: str, choices: Sequence[str]) -> str:
    text = env.str(name, "").strip().lower() or default
    require(text in choices, f"{name} is {text!r}; it must be one of {', '.join(choices)}")
    return text


def flag(name: str, default: bool) -> bool:
    """Strict, because a misspelt `true` must not leave a private site open."""
    yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
    return choice(name, str(default).lower(), yes + no) in yes


def home() -> Path:
    folder = Path(env.str("TECWEB_HOME", "") or "~/.tecweb").expanduser().resolve()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def secret_key(home: Path, production: bool) -> str:
    """The one given, or else, outside production, one made once and kept in the home."""
    given = env.str("TECWEB_SECRET_KEY", "")
    require(
        not production or (len(given) >= 50 and len(set(given)) >= 5),
        "production needs TECWEB_SECRET_KEY, of at least 50 random characters; make one with: "
        "python3 -c 'import secrets; print(secrets.token_urlsafe(48))'",
    )
    if given:
        return given
    path = home / "secret_key"
    if not path.exists():
        # Of several processes that start at once, one links its key and all read that.
        with tempfile.NamedTemporaryFile("w", dir=home) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(48))
            draft.flush()
            path.hardlink_to(draft.name)
    return path.read_text().strip()


def database(home: Path) -> dict[str, Any]:
    url = env.str("DATABASE_URL", "")
    scheme = urlsplit(url).scheme
    if scheme in ("postgres", "postgresql"):
        config = env.db_url_config(url) | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
        config["OPTIONS"] = {"connect_timeout": 5, "keepalives_idle": 30} | config.get(
            "OPTIONS", {}
        )
        return config
    require(scheme == "sqlite" or not url, "DATABASE_URL must start with postgres://")
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": env.db_url_config(url)["NAME"] if url else str(home / "tecweb.sqlite3"),
        "OPTIONS": {
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
            # Writers queue up when they begin; otherwise one of two would fail halfway.
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
        },
    }


def storage(home: Path) -> dict[str, Any]:
    """A folder, or `s3://bucket/prefix` with the usual AWS_ variables."""
    place = env.str("TECWEB_STORAGE", "") or str(home / "files")
    if not place.startswith("s3://"):
        folder = Path(place).expanduser().resolve()
        return {"BACKEND": "tecweb.datasets.blobs.AtomicStorage", "OPTIONS": {"location": folder}}
    require(find_spec("storages"), "S3 storage needs an extra: pip install 'tecweb[s3]'")
    bucket, _, prefix = place.removeprefix("s3://").partition("/")
    options = {"bucket_name": bucket, "location": prefix.strip("/"), "file_overwrite": True}
    return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}
