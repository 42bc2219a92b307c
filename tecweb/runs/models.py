"""Runs, their days, dates, files and log, and the tasks and workers of the queue."""

from typing import Any, ClassVar

from django.conf import settings as django_settings
from django.db import models
from django.db.models import Count, OuterRef, Q, Subquery
from django.db.models.functions import Coalesce
from django.urls import reverse

from tecweb.datasets import blobs

FORMAT_VERSION = 1  # Of the JSON that a run and its days hold.


class Status(models.TextChoices):
    """Of a run, a day or a task. Only a run can be partial."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    PARTIAL = "partial"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (Status.QUEUED, Status.RUNNING)
WITH_RESULTS = (Status.SUCCEEDED, Status.PARTIAL)
_MAY_CHANGE = {"title", "published_at", "was_published", "archived_at"}  # Of a finished run.


class FinishedRunError(RuntimeError):
    """Code tried to change a run that has finished."""


def _count_days(**conditions: str) -> Coalesce:
    days = Day.objects.filter(run=OuterRef("pk"), **conditions).order_by().values("run")
    return Coalesce(Subquery(days.annotate(count=Count("pk")).values("count")), 0)


class RunQuerySet(models.QuerySet["Run"]):
    def with_progress(self) -> "RunQuerySet":
        """Add `days_total`, `days_done` (those that succeeded) and `days_failed`."""
        return self.annotate(
            days_total=_count_days(),
            days_done=_count_days(status=Status.SUCCEEDED),
            days_failed=_count_days(status=Status.FAILED),
        )

    def unarchived(self) -> "RunQuerySet":
        return self.filter(archived_at=None)


class Run(models.Model):
    """One kind of processing, of some days of a dataset, with fixed inputs and settings."""

    dataset = models.ForeignKey("datasets.Dataset", models.PROTECT, related_name="runs")
    kind = models.CharField(max_length=30)
    title = models.CharField(max_length=200, blank=True)
    settings = models.JSONField(default=dict, help_text="Every setting, defaults included.")
    given = models.JSONField(default=dict, help_text="The settings that were asked for.")
    first = models.DateField(null=True, blank=True)
    last = models.DateField(null=True, blank=True)
    inputs: "models.ManyToManyField[Any, Input]" = models.ManyToManyField(
        "datasets.StoredFile", through="Input", related_name="runs"
    )
    simulated = models.BooleanField(default=False)
    software_version = models.CharField(max_length=40)
    format_version = models.PositiveSmallIntegerField(default=FORMAT_VERSION)
    retry_of = models.ForeignKey(
        "self", models.SET_NULL, null=True, blank=True, related_name="retries"
    )

    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED, db_index=True)
    passes = models.PositiveSmallIntegerField(default=1)
    current_pass = models.PositiveSmallIntegerField(default=1)
    summary = models.JSONField(default=dict, blank=True)
    error = models.TextField(blank=True)

    created_by = models.ForeignKey(
        django_settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)
    started_at = models.DateTimeField(null=True, blank=True)
    served_at = models.DateTimeField(null=True, blank=True, help_text="Its last turn in the queue.")
    finished_at = models.DateTimeField(null=True, blank=True)
    published_at = models.DateTimeField(null=True, blank=True)
    was_published = models.BooleanField(default=False, help_text="At any time.")
    archived_at = models.DateTimeField(null=True, blank=True)

    objects: ClassVar[RunQuerySet] = RunQuerySet.as_manager()  # type: ignore[assignment]

    days: "models.Manager[Day]"
    dates: "models.Manager[RunDate]"
    tasks: "models.Manager[Task]"
    artifacts: "models.Manager[Artifact]"
    log: "models.Manager[LogLine]"
    days_total: int
    days_done: int
    days_failed: int

    class Meta:
        ordering = ("-id",)

    def __str__(self) -> str:
        return f"Run {self.pk}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        changed = set(kwargs.get("update_fields") or ["everything"]) - _MAY_CHANGE
        if self.pk and changed and Run.objects.filter(pk=self.pk).exclude(status__in=ACTIVE):
            raise FinishedRunError(f"{self} has finished and cannot be changed")
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("runs:detail", args=[self.pk])

    @property
    def is_finished(self) -> bool:
        return self.status not in ACTIVE

    @property
    def has_results(self) -> bool:
        return self.status in WITH_RESULTS

    def read(self, name: str) -> bytes:
        """A file that the series step made."""
        return self.artifacts.get(day=None, run_date=None, name=name).read()

    def note(self, text: str, level: str = "info", day: "Day | None" = None) -> None:
        LogLine.objects.create(run=self, day=day, level=level, text=text)


class Input(models.Model):
    """Keeps a file for as long as a run was made from it."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="+")
    file = models.ForeignKey("datasets.StoredFile", models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return f"{self.file} in {self.run}"


class Day(models.Model):
    """One receiver's day in a run."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="days")
    receiver = models.CharField(max_length=100, blank=True)
    date = models.DateField()
    inputs = models.JSONField(default=list, help_text="SHA-256 of its files, in planned order.")
    arguments = models.JSONField(default=dict, blank=True, help_text="What else the plan fixed.")
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    summary = models.JSONField(default=dict, blank=True)
    error = models.TextField(blank=True)
    started_at = models.DateTimeField(null=True, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)
    held_back = models.TextField(blank=True, help_text="Why publishing left it out, if it did.")
    published_at = models.DateTimeField(null=True, blank=True, help_text="If not with its run.")

    artifacts: "models.Manager[Artifact]"

    class Meta:
        ordering = ("receiver", "date", "id")
        indexes = [models.Index(fields=["run", "status"])]

    def __str__(self) -> str:
        return f"{self.receiver} {self.date}".strip()

    def read(self, name: str) -> bytes:
        """A file that processing this day made."""
        return self.artifacts.get(name=name).read()


class RunDate(models.Model):
    """The work on all receivers of one date, between a run's days and its series step."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="dates")
    date = models.DateField()
    pass_number = models.PositiveSmallIntegerField()
    summary = models.JSONField(default=dict, blank=True)
    error = models.TextField(blank=True, help_text="Why it failed, if it did.")

    artifacts: "models.Manager[Artifact]"

    class Meta:
        ordering = ("date", "id")
        constraints = [
            models.UniqueConstraint(fields=["run", "pass_number", "date"], name="one_date_per_pass")
        ]

    def __str__(self) -> str:
        return f"All receivers of {self.date}"

    def days(self) -> "models.QuerySet[Day]":
        """Those that succeeded."""
        return self.run.days.filter(date=self.date, status=Status.SUCCEEDED)


class Artifact(models.Model):
    """A file made by a day, by a date, or else by the series step."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="artifacts")
    day = models.ForeignKey(Day, models.CASCADE, null=True, blank=True, related_name="artifacts")
    run_date = models.ForeignKey(
        RunDate, models.CASCADE, null=True, blank=True, related_name="artifacts"
    )
    name = models.CharField(max_length=200)
    file = models.FileField(max_length=200)
    size = models.PositiveBigIntegerField()

    class Meta:
        ordering = ("id",)
        constraints = [
            models.UniqueConstraint(fields=["day", "name"], name="one_artifact_per_day_and_name")
        ]

    def __str__(self) -> str:
        return (
            f"{self.name} of {self.day or self.run_date or 'the series step'} in run {self.run.pk}"
        )

    @property
    def sha256(self) -> str:
        return blobs.sha256_of(str(self.file)) or ""

    def read(self) -> bytes:
        return blobs.read(str(self.file))


class LogLine(models.Model):
    class Level(models.TextChoices):
        INFO = "info"
        WARNING = "warning"
        ERROR = "error"

    run = models.ForeignKey(Run, models.CASCADE, related_name="log")
    day = models.ForeignKey(Day, models.CASCADE, null=True, blank=True, related_name="log")
    time = models.DateTimeField(auto_now_add=True)
    level = models.CharField(max_length=10, choices=Level, default=Level.INFO)
    text = models.TextField()

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return self.text


class Task(models.Model):
    """A piece of work that one worker leases: a run's day, date or series step, or a job."""

    run = models.ForeignKey(Run, models.CASCADE, null=True, blank=True, related_name="tasks")
    day = models.ForeignKey(Day, models.CASCADE, null=True, blank=True, related_name="tasks")
    run_date = models.ForeignKey(
        RunDate, models.CASCADE, null=True, blank=True, related_name="tasks"
    )
    job = models.CharField(max_length=60, blank=True)
    key = models.CharField(max_length=200, blank=True, help_text="What the job is about.")
    arguments = models.JSONField(default=dict, blank=True)

    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    message = models.TextField(blank=True, help_text="A job's progress, result or failure.")
    tries = models.PositiveSmallIntegerField(default=0)
    worker = models.CharField(max_length=200, blank=True)
    due_at = models.DateTimeField(
        null=True, blank=True, help_text="Queued: the next try. Running: the end of the lease."
    )
    created_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    run_id: int | None
    day_id: int | None

    class Meta:
        ordering = ("id",)
        indexes = [
            models.Index(fields=["status", "run", "id"]),
            models.Index(fields=["job", "key"]),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["job", "key"],
                condition=Q(run=None, status__in=["queued", "running"]),
                name="one_active_job_per_key",
            )
        ]

    def __str__(self) -> str:
        if self.run_id is None:
            return f"job={self.job!r}" + (f" key={self.key!r}" if self.key else "")
        if self.run_date:
            return f"run={self.run_id} date={self.run_date.date}"
        if self.day is None:
            return f"run={self.run_id} step=series"
        receiver = f" receiver={self.day.receiver!r}" if self.day.receiver else ""
        return f"run={self.run_id} day={self.day.date}{receiver}"

    def held(self) -> "models.QuerySet[Task]":
        """This task's row, if the try that this object stands for still has the lease."""
        return Task.objects.filter(pk=self.pk, status=Status.RUNNING, tries=self.tries)

    def report(self, message: str) -> None:
        """Tell how a running job is getting on."""
        self.held().update(message=message)


class Worker(models.Model):
    """A worker's or scheduler's sign of life."""

    name = models.CharField(max_length=200, unique=True)
    slots = models.PositiveSmallIntegerField(help_text="Tasks it runs at once; 0 for a scheduler.")
    seen_at = models.DateTimeField()
    waiting_since = models.DateTimeField(
        null=True,
        blank=True,
        help_text="Since when it has had a free slot and work to claim, without claiming any.",
    )

    def __str__(self) -> str:
        return self.name
