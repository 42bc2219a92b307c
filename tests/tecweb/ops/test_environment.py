import logging
import sys
from copy import deepcopy

import pytest
from django.apps import apps
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command

from tecweb.ops import environment
from tecweb.runs.queue import logs


@pytest.mark.parametrize("text", ["soon", "0", "-1", "nan", "inf"])
def test_a_bad_number_is_named(monkeypatch, text):
    monkeypatch.setenv("TECWEB_LEASE_SECONDS", text)
    with pytest.raises(ImproperlyConfigured, match=f"TECWEB_LEASE_SECONDS is '{text}'"):
        environment.number("TECWEB_LEASE_SECONDS", 60.0, minimum=0.5)


def test_a_misspelt_flag_is_not_taken_for_false(monkeypatch):
    monkeypatch.setenv("TECWEB_PRIVATE", "True")
    assert environment.flag("TECWEB_PRIVATE", False)
    monkeypatch.setenv("TECWEB_PRIVATE", "ture")
    with pytest.raises(ImproperlyConfigured, match="TECWEB_PRIVATE is 'ture'"):
        environment.flag("TECWEB_PRIVATE", False)


def test_another_kind_of_database_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("DATABASE_URL", "mysql://127.0.0.1/tecweb")
    with pytest.raises(ImproperlyConfigured, match="must start with postgres://"):
        environment.database(tmp_path)


def test_each_home_makes_one_private_secret(tmp_path):
    (other := tmp_path / "other").mkdir()
    keys = [environment.secret_key(home, production=False) for home in (tmp_path, tmp_path, other)]
    assert keys[0] == keys[1] != keys[2]
    assert (tmp_path / "secret_key").stat().st_mode & 0o077 == 0


@pytest.mark.django_db
def test_the_migrations_match_the_models():
    # Unless it is named, an app that has models but no migrations is passed over.
    with_models = [app for app in settings.APPS if apps.get_app_config(app).models]
    call_command("makemigrations", *with_models, "--check", "--dry-run")


@pytest.mark.parametrize(
    ("terminal", "level", "every_task"),
    [(True, "", False), (True, "info", True), (False, "", True)],
)
def test_a_terminal_is_spared_the_lines_of_each_task(monkeypatch, terminal, level, every_task):
    config = deepcopy(settings.LOGGING)
    monkeypatch.setattr(logging.config, "dictConfig", lambda config: None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TECWEB_LOG_LEVEL", level)
    logs.quieten_on_terminal(config)
    assert (config["loggers"]["tecweb"]["level"] == "INFO") == every_task
