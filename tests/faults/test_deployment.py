"""The compose file's commands, environment and health checks, run without a container engine."""

import json
import re
import secrets
import subprocess
import sys
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
import yaml

from tests.processes import ROOT, TECWEB, free_port

SERVICES = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())["services"]
DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()


def container_environment(given):
    """The image's and the compose file's variables, with `given` in place of docker/.env."""
    lines = " ".join(re.findall(r"^ENV (.*)", DOCKERFILE, re.MULTILINE))
    variables = dict(pair.split("=") for pair in lines.split()) | SERVICES["web"]["environment"]

    def substitute(found):
        name, mode, default = found.groups()
        return given[name] if mode == "?" else given.get(name, default)

    return {
        key: re.sub(r"\$\{(\w+):([?-])(.*?)}", substitute, text) for key, text in variables.items()
    }


@pytest.fixture
def production(lab):
    given = {"TECWEB_SECRET_KEY": secrets.token_urlsafe(48), "POSTGRES_PASSWORD": "unused"}
    variables = container_environment(given | {"TECWEB_HOSTS": "tec.example"})
    del variables["DATABASE_URL"], variables["REDIS_URL"]  # They name containers.
    lab.env |= variables | {"TECWEB_HOME": str(lab.folder / "data")}
    return lab


def test_production_passes_the_deployment_checks_and_needs_a_secret(production):
    production.tecweb("manage", "check", "--deploy", "--fail-level", "DEBUG")
    del production.env["TECWEB_SECRET_KEY"]
    assert "production needs TECWEB_SECRET_KEY" in production.tecweb("worker", status=2).stderr


def test_the_services_work_together(production, own_postgres, own_redis, short_days):
    port = str(free_port())

    def local(command):
        return [word.replace("8000", port).replace("0.0.0.0", "127.0.0.1") for word in command]

    def is_healthy(service):
        _, program, *arguments = local(SERVICES[service]["healthcheck"]["test"])
        command = [*{"tecweb": TECWEB, "python": [sys.executable]}[program], *arguments]
        return not subprocess.run(command, env=production.env, cwd=ROOT).returncode

    def get(path, **headers):
        return urlopen(Request(f"http://127.0.0.1:{port}{path}", headers=headers))

    own_redis.start()
    names = ("web", "worker", "worker", "scheduler")
    _, *others = [production.start(*local(SERVICES[name]["command"])) for name in names]
    for process in others:
        process.wait_to_say("is ready")
    production.tecweb("submit", short_days, "--wait")
    assert is_healthy("web") and is_healthy("worker")
    health = json.load(get("/healthz"))
    assert (health["status"], health["workers"], health["schedulers"]) == ("ok", 2, 1)
    home = get("/", **{"Host": "tec.example", "X-Forwarded-Proto": "https"})
    assert "max-age" in home.headers["Strict-Transport-Security"]
    assert production.tecweb("manage", "sign_in_link").stdout.startswith("/accounts/link/")

    own_redis.stop()
    health = json.load(get("/healthz"))
    assert (health["status"], health["broker"], health["database"]) == ("degraded", "down", "ok")
    own_postgres.crash()
    with pytest.raises(HTTPError, match="503") as refusal:
        get("/healthz")
    assert json.load(refusal.value)["database"] == "down"
    assert not is_healthy("web")
