import json
import os
import sys
from io import StringIO
from pathlib import Path

import pytest
from django.apps import apps
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command

from processing.errors import InputError
from tecweb.accounts.services import create_user
from tecweb.datasets import blobs
from tecweb.datasets.models import StoredFile
from tecweb.datasets.services import add_path, create_dataset
from tecweb.runs import kinds
from tecweb.runs.models import Run
from tecweb.runs.services import publish, submit_run
from tests.faults.results import results_of, submit_tec
from tests.processes import Process, free_port
from tests.tecweb.runs.trial import TRIAL

pytestmark = pytest.mark.django_db(transaction=True)


def manage(*arguments):
    output = StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def use_folder(settings, folder):
    storage = {"BACKEND": "tecweb.datasets.blobs.AtomicStorage", "OPTIONS": {"location": folder}}
    settings.STORAGES = settings.STORAGES | {"default": storage}


def all_rows():
    models = apps.get_models(include_auto_created=True)
    return {
        model._meta.label: list(model._base_manager.order_by("pk").values()) for model in models
    }


def start_anew(settings, folder):
    manage("flush", "--no-input")
    use_folder(settings, folder)


@pytest.fixture
def run(settings, tmp_path, monkeypatch, drain):
    """A small installation with a store of its own."""
    use_folder(settings, tmp_path / "files")
    monkeypatch.setitem(kinds.KINDS, "trial", TRIAL)
    run = submit_run(create_dataset("trial"), "trial")
    drain()
    return run


def test_a_backup_restores_with_identical_rows_and_products(
    run, settings, tmp_path, short_days, drain
):
    manage("backup", tmp_path / "backup")  # The next one updates it.
    user = create_user("ada", ["operator"], "a long password")
    run = submit_tec(short_days, user)
    drain()
    results = results_of(run)
    publish(run, user)
    waiting = submit_run(run.dataset, "trial")
    rows = all_rows()
    manage("backup", tmp_path / "backup")
    start_anew(settings, tmp_path / "new files")
    manage("restore", tmp_path / "backup")
    assert all_rows() == rows
    assert results_of(run) == results
    assert manage("verify").startswith("All ")
    assert len(list((tmp_path / "backup").glob("rows*"))) == 1
    # Work goes on, and new rows do not collide with restored ones.
    assert submit_run(run.dataset, "trial").pk > waiting.pk
    drain()
    assert waiting.read("total") == b"14"


def test_restore_refuses_what_would_lose_data(run, settings, tmp_path):
    backup = tmp_path / "backup"
    manage("backup", backup)
    with pytest.raises(InputError, match="already has users or datasets"):
        manage("restore", backup)
    damaged = backup / run.artifacts.first().file.name
    start_anew(settings, tmp_path / "new files")
    with pytest.raises(InputError, match="not a backup"):
        manage("restore", tmp_path)
    damaged.write_bytes(b"rot")
    with pytest.raises(InputError, match=f"{damaged.name}: missing or damaged"):
        manage("restore", backup)
    manifest = json.loads((backup / "manifest.json").read_text())
    manifest |= {"software_version": "9.0", "migrations": [["runs", "0999_future"]]}
    (backup / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=r"needs tecweb 9\.0"):
        manage("restore", backup)
    assert not Run.objects.exists()


def test_a_backup_of_an_earlier_schema_is_migrated(settings, tmp_path):
    create_user("ada")
    manage("backup", tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    earlier = {"auth": "0011_update_proxy_permissions"}
    manifest["migrations"] = [[app, earlier.get(app, name)] for app, name in manifest["migrations"]]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    start_anew(settings, tmp_path / "files")
    manage("restore", tmp_path)
    assert apps.get_model("auth.User").objects.get().username == "ada"
    manage("migrate", "--check", "--skip-checks")


def test_backup_keeps_out_of_other_folders(run, tmp_path):
    with pytest.raises(InputError, match="something other than a backup"):
        manage("backup", tmp_path)


def test_damaged_and_missing_files_are_named(run, tmp_path):
    first, second, *_ = (Path(artifact.file.path) for artifact in run.artifacts.all())
    first.write_bytes(b"rot")
    second.unlink()
    output = StringIO()
    with pytest.raises(CommandError, match="2 of 4 files"):
        call_command("verify", stdout=output)
    assert (
        f"does not match its checksum: value of TRIAL 2020-03-01 in run {run.pk}"
        in output.getvalue()
    )
    assert "is missing: value of TRIAL 2020-03-02" in output.getvalue()
    with pytest.raises(CommandError, match=first.name):
        manage("backup", tmp_path / "backup")
    assert len(json.loads((tmp_path / "backup" / "manifest.json").read_text())["files"]) == 2


def test_prune_removes_only_old_files_that_nothing_refers_to(run, short_days):
    wanted = blobs.referenced()
    old, young = blobs.store(b"old"), blobs.store(b"young")
    for name in (old, *wanted):
        os.utime(default_storage.path(name), (0, 0))
    assert manage("prune", "--dry-run").startswith("Would remove 1 files")
    assert manage("prune").startswith("Removed 1 files")
    assert set(blobs.stored()) == wanted | {young}
    dataset = create_dataset("deleted")
    add_path(dataset, short_days)
    dataset.delete()
    manage("prune", "--hours", 0)
    assert (set(blobs.stored()), StoredFile.objects.count()) == (wanted, 0)


def test_prune_with_the_wrong_database_removes_nothing(run):
    manage("flush", "--no-input")
    with pytest.raises(InputError, match="Is DATABASE_URL the right one"):
        manage("prune", "--hours", 0)
    assert manage("prune", "--hours", 0, "--force").startswith("Removed 4 files")


@pytest.fixture
def s3(settings, monkeypatch, tmp_path):
    """A local S3 server, as the storage of this process and of those it starts."""
    import boto3

    from tecweb.ops.environment import storage

    port = free_port()
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in {
        "TECWEB_STORAGE": "s3://products/site-a",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    command = [sys.executable, "-m", "moto.server", "--host", "127.0.0.1"]
    with Process("--port", port, command=command, log=tmp_path / "s3.log") as server:
        server.wait_to_say("Running on")
        client = boto3.Session().client("s3", endpoint_url=os.environ["AWS_ENDPOINT_URL"])
        client.create_bucket(Bucket="products")
        settings.STORAGES = settings.STORAGES | {"default": storage(tmp_path)}
        yield client


def test_a_worker_elsewhere_shares_the_store_through_s3(
    s3, settings, tmp_path, short_days, wait_for
):
    run = submit_tec(short_days)
    env = os.environ | {"TECWEB_HOME": str(tmp_path / "elsewhere")}
    env.setdefault("DATABASE_URL", f"sqlite:///{settings.DATABASES['default']['NAME']}")
    with Process("worker", env=env, log=tmp_path / "worker.log"):
        results = results_of(wait_for(run))
    assert results["status"] == "succeeded"
    assert not (tmp_path / "elsewhere" / "files").exists()
    blobs.store(b"orphan")
    assert manage("prune", "--hours", -1).startswith("Removed 1 files")
    keys = {item["Key"] for item in s3.list_objects_v2(Bucket="products")["Contents"]}
    assert keys == {f"site-a/{name}" for name in blobs.referenced()}
    manage("backup", tmp_path / "backup")
    default_storage.delete(run.artifacts.first().file.name)
    with pytest.raises(CommandError, match="1 of"):
        manage("verify")
    start_anew(settings, tmp_path / "files")
    manage("restore", tmp_path / "backup")
    assert results_of(run) == results
