from datetime import datetime

from django.db import models
from django.urls import reverse

from processing.gnss.time import to_datetime


class Prediction(models.Model):
    """What a clock run issued at one time. Its values never change; its reference may improve."""

    day = models.ForeignKey("runs.Day", models.CASCADE, related_name="clock_predictions")
    issue_s = models.FloatField(db_index=True, help_text="GPS seconds of the first epoch.")
    predictor = models.CharField(max_length=30)
    file = models.FileField(max_length=200, help_text="The arrays, with the newest reference.")
    summary = models.JSONField()
    orbital = models.JSONField(help_text="By satellite: the Sun's angle and the amplitude.")
    considered = models.JSONField(help_text="SHA-256 of the files tried as a reference.")

    scores: "models.Manager[Score]"

    class Meta:
        ordering = ["-issue_s", "-id"]
        constraints = [models.UniqueConstraint(fields=["day", "issue_s"], name="one_per_issue")]

    def __str__(self) -> str:
        return f"{self.issued:%Y-%m-%d %H:%M}"

    def get_absolute_url(self) -> str:
        return reverse("clocks:prediction", args=[self.pk])

    @property
    def issued(self) -> datetime:
        return to_datetime(self.issue_s)


class Score(models.Model):
    """One predictor's error for one satellite, from the issue time up to a horizon."""

    prediction = models.ForeignKey(Prediction, models.CASCADE, related_name="scores")
    predictor = models.CharField(max_length=300)
    satellite = models.CharField(max_length=3)
    block = models.CharField(max_length=30, blank=True)
    clock_type = models.CharField(max_length=10, blank=True)
    horizon_h = models.PositiveSmallIntegerField()
    strict_ns = models.FloatField(null=True)
    detrended_ns = models.FloatField(null=True)
    epochs = models.PositiveSmallIntegerField()
    in_band = models.FloatField(null=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.predictor} {self.satellite} at {self.horizon_h} h"


class Stream(models.Model):
    """A live Kalman filter. All that it knows is in this row, so it outlasts any process."""

    name = models.SlugField(max_length=50, unique=True)
    settings = models.JSONField()
    public = models.BooleanField(default=False, help_text="Visitors may read its predictions.")
    simulated = models.BooleanField(default=False)
    state = models.BinaryField()
    status = models.JSONField(default=dict, help_text="What pages show of the state.")
    updated_at = models.DateTimeField(auto_now=True)

    issues: "models.Manager[LiveIssue]"

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("clocks:stream", args=[self.name])


class LiveIssue(models.Model):
    """One quarter hour's six-hour prediction of a stream."""

    stream = models.ForeignKey(Stream, models.CASCADE, related_name="issues")
    issue_s = models.FloatField()
    data = models.BinaryField()

    class Meta:
        ordering = ["-issue_s"]
        constraints = [models.UniqueConstraint(fields=["stream", "issue_s"], name="one_live_issue")]

    def __str__(self) -> str:
        return f"{self.stream} at {to_datetime(self.issue_s):%Y-%m-%d %H:%M}"
