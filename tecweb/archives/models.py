"""Schedules, and what each has already read and processed."""

from django.conf import settings as django_settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from processing.errors import InputError
from tecweb.runs.kinds import KINDS

FORMAT_VERSION = 1  # Of the JSON that a schedule holds.


class Schedule(models.Model):
    """A saved recipe: where new files come from, and how their days are processed."""

    name = models.CharField(max_length=100)
    dataset = models.ForeignKey("datasets.Dataset", models.PROTECT, related_name="schedules")
    kind = models.CharField(max_length=30)
    settings = models.JSONField(default=dict, blank=True, help_text="Those that were asked for.")
    format_version = models.PositiveSmallIntegerField(default=FORMAT_VERSION)

    folder = models.TextField(blank=True, help_text="A watched folder on the server.")
    fetch = models.BooleanField(default=True)
    receivers = models.JSONField(default=list, blank=True)
    products = models.JSONField(default=list, blank=True, help_text="Besides what days lack.")
    first = models.DateField(null=True, blank=True)
    last = models.DateField(null=True, blank=True)
    days_back = models.PositiveSmallIntegerField(default=21)
    every_minutes = models.PositiveIntegerField(default=60)
    publish = models.BooleanField(default=False)
    paused = models.BooleanField(default=False)

    next_check_at = models.DateTimeField(default=timezone.now)
    created_by = models.ForeignKey(
        django_settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    days: "models.Manager[ScheduledDay]"
    watched_files: "models.Manager[WatchedFile]"

    class Meta:
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("archives:detail", args=[self.pk])

    def require_undeleted(self) -> None:
        """For a check that is about to write what it has found."""
        if not Schedule.objects.filter(pk=self.pk).exists():
            raise InputError("the schedule has been deleted")

    @property
    def has_source(self) -> bool:
        """Whether it looks for new days itself, and does not just wait for uploads."""
        fetches_days = self.fetch and bool(self.receivers or self.kind != "tec")
        return bool(self.folder) or fetches_days

    @property
    def kind_title(self) -> str:
        return KINDS[self.kind].title


class ScheduledDay(models.Model):
    """A day that was given to a run. With these inputs and settings it never is again."""

    schedule = models.ForeignKey(Schedule, models.CASCADE, related_name="days")
    receiver = models.CharField(max_length=100, blank=True)
    date = models.DateField()
    planned_as = models.CharField(
        max_length=100, blank=True, help_text="The name in the fingerprint, if renamed since."
    )
    fingerprint = models.CharField(max_length=64)
    grade = models.CharField(max_length=20, blank=True, help_text="Of its best orbits or clocks.")
    run = models.ForeignKey("runs.Run", models.SET_NULL, null=True, related_name="scheduled_days")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-date", "receiver", "-id"]
        constraints = [
            models.UniqueConstraint(fields=["schedule", "fingerprint"], name="once_per_inputs")
        ]

    def __str__(self) -> str:
        return f"{self.receiver} {self.date}".strip()


class WatchedFile(models.Model):
    """A file of a watched folder, as it was when it was read."""

    schedule = models.ForeignKey(Schedule, models.CASCADE, related_name="watched_files")
    path_sha256 = models.CharField(max_length=64)  # A path need not be text that a database takes.
    stamp = models.CharField(max_length=100, help_text="Its size and time of change.")
    files: models.ManyToManyField = models.ManyToManyField("datasets.StoredFile", related_name="+")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["schedule", "path_sha256"], name="one_row_per_path")
        ]

    def __str__(self) -> str:
        return self.path_sha256
