"""What the queue and the runs do when something happens to datasets and receivers."""

import time
from datetime import timedelta
from typing import Any

from django.apps import AppConfig, apps
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Exists, OuterRef, QuerySet
from django.db.models.signals import post_migrate

from processing.errors import InputError
from tecweb.datasets import signals, upgrade, uploads
from tecweb.datasets.models import Dataset, Receiver, Upload
from tecweb.datasets.receivers import runs_in_the_way
from tecweb.runs import jobs
from tecweb.runs.models import ACTIVE, Day, Run, Status, Task
from tecweb.runs.queue import sweep

READ_UPLOAD, READ_OLD_FILES = "read_upload", "read_old_files"
UPGRADE_SLICE_S = 20


def connect() -> None:
    jobs.register_job(READ_UPLOAD, _read_upload)
    jobs.register_job(
        READ_OLD_FILES, _read_old_files, timedelta(seconds=30), lambda: upgrade.outdated().exists()
    )
    signals.upload_received.connect(_queue_upload)
    signals.upload_awaited.connect(_await_upload)
    signals.receiver_renaming.connect(_rename_days)
    post_migrate.connect(_upgrade, apps.get_app_config("runs"))


def _key(upload: Upload) -> str:
    return f"{upload.dataset_id}:{upload.pk}"


def task_of(upload: Upload) -> Task | None:
    return jobs.latest_job(READ_UPLOAD, _key(upload))


def upload_tasks(dataset: Dataset) -> QuerySet[Task]:
    return Task.objects.filter(job=READ_UPLOAD, key__startswith=f"{dataset.pk}:")


def _queue_upload(upload: Upload, **signal: Any) -> None:
    jobs.enqueue_job(READ_UPLOAD, {"upload": upload.pk, "name": upload.name}, _key(upload))


def _await_upload(upload: Upload, **signal: Any) -> None:
    """Until a worker has read it, or there is no worker that could."""
    while (task := task_of(upload)) and task.status in ACTIVE:
        if not sweep.alive().filter(slots__gt=0).exists():
            return
        time.sleep(0.25)
    if task and task.status == Status.FAILED:
        raise InputError(task.message, upload.name)


def _read_upload(task: Task) -> str:
    upload = Upload.objects.filter(pk=task.arguments["upload"]).first()
    if upload is None:
        raise InputError("the dataset has been deleted")
    return str(uploads.read(upload))


def _read_old_files(task: Task) -> str:
    return f"{upgrade.read_outdated_files(UPGRADE_SLICE_S)} files are left."


def _upgrade(sender: AppConfig, plan: Any = None, **signal: Any) -> None:
    """Not a migration of its own, because it needs the store and today's readers."""
    forwards = any(not backwards for _, backwards in plan or ())
    executor = MigrationExecutor(connection) if forwards else None
    if executor and not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        if upgrade.outdated().exists() or ("datasets", "0002_identities_and_uploads") in {
            (migration.app_label, migration.name) for migration, _ in plan
        }:
            upgrade.rename_old_receivers()
        upgrade.read_outdated_files(UPGRADE_SLICE_S)


def _rename_days(receiver: Receiver, name: str, by_user: bool, **signal: Any) -> None:
    """Only the label changes: a finished run's numbers and files stay as they are."""
    days = Day.objects.filter(run__simulated=receiver.simulated)
    own = days.filter(receiver=receiver.name)
    twin = days.filter(receiver=name, run=OuterRef("run"), date=OuterRef("date"))
    if both := own.filter(Exists(twin)).values_list("run", flat=True):
        raise InputError(
            f"{receiver} and {name} both have the same day in {runs_in_the_way(both)}; "
            "if they are one receiver, delete that first"
        )
    if by_user:
        _check_unused(receiver, own)
    for pk, summary in Run.objects.filter(pk__in=own.values("run")).values_list("pk", "summary"):
        by_name = summary.get("receivers")
        if isinstance(by_name, dict) and receiver.name in by_name:
            by_name.setdefault(name, by_name.pop(receiver.name))
            Run.objects.filter(pk=pk).update(summary=summary)
    own.update(receiver=name)


def _check_unused(receiver: Receiver, days: QuerySet[Day]) -> None:
    if active := days.filter(run__status__in=ACTIVE).values_list("run", flat=True):
        raise InputError(f"wait for the end of {runs_in_the_way(active)}, which has {receiver}")
    schedules = Dataset.objects.values_list("schedules__name", "schedules__receivers")
    for schedule, names in schedules:
        if receiver.name in (names or ()) and not receiver.simulated:
            raise InputError(f"the schedule {schedule} fetches {receiver} by this name")
