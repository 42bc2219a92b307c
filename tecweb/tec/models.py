"""What TEC runs leave behind: products and their DCBs, reviews, and series to compare with."""

from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from tecweb.datasets.models import Receiver
from tecweb.runs.models import Day, Run
from tecweb.tec.standing import Assessment, Publication, ReviewState, Standing

# The files of a day.
LINKS_FILE = "tec.nc"
SKY_FILE = "multipath.nc"
AGGREGATES_FILE = "aggregates.npy"
BASELINES_FILE = "baselines.json"

# In place of a method, for a station's DCB that an input file states.
PUBLISHED = "published"


class Product(models.Model):
    """One version of a receiver's day: a run's stored links, with the DCBs that it adopted.

    Of a day's versions, one is `leading`: the one published last or, while none is published, the
    newest that is not archived. A leading version that is published is the current product.
    """

    day = models.OneToOneField(Day, models.CASCADE, related_name="product")
    run = models.ForeignKey(Run, models.CASCADE, related_name="products")
    receiver = models.ForeignKey(Receiver, models.PROTECT, related_name="products")
    date = models.DateField()
    adoptions = models.JSONField(default=list)

    links = models.PositiveIntegerField()
    negative_links = models.PositiveIntegerField()
    quality = models.PositiveSmallIntegerField(help_text="The lowest of its adopted DCBs.")
    local_time_h = models.FloatField(null=True, blank=True)
    f107_sfu = models.FloatField(null=True, blank=True)
    suspicion = models.TextField(blank=True, help_text="Why a reviewer should look at it.")
    assessment = models.CharField(max_length=10, choices=Assessment, default=Assessment.DOUBTFUL)
    reasons = models.JSONField(default=list, help_text="For the assessment, as sentences.")
    hours = models.FloatField(null=True, blank=True, help_text="Of the day, that have links.")
    hours_estimated = models.BooleanField(default=False, help_text="Release 1 did not count them.")
    content = models.CharField(
        max_length=64, blank=True, db_index=True, help_text="Shared by identical versions."
    )

    held_back = models.BooleanField(default=False, help_text="Repeats its day's, for queries.")
    leading = models.BooleanField(default=False)
    review_state = models.CharField(
        max_length=10, choices=ReviewState, default=ReviewState.UNREVIEWED
    )

    day_id: int
    run_id: int
    receiver_id: int
    dcbs: "models.Manager[Dcb]"
    reviews: "models.Manager[Review]"

    class Meta:
        ordering = ("-date", "-id")
        indexes = [models.Index(fields=["receiver", "date"]), models.Index(fields=["date", "id"])]

    def __str__(self) -> str:
        return f"{self.receiver} {self.date}"

    def get_absolute_url(self) -> str:
        return reverse("tec:product", args=[self.pk])

    @property
    def standing(self) -> Standing:
        """It reads the run, so select that with the product."""
        if self.held_back:
            publication = Publication.HELD_BACK
        elif self.run.published_at:
            publication = Publication.CURRENT if self.leading else Publication.SUPERSEDED
        else:
            was_public = self.run.was_published
            publication = Publication.WITHDRAWN if was_public else Publication.UNPUBLISHED
        return Standing(str(self.assessment), str(self.review_state), publication.value)

    @property
    def version(self) -> str:
        """The publication in the three words of the API."""
        standing = self.standing
        return standing.publication if standing.public else Publication.UNPUBLISHED.value

    @property
    def hours_text(self) -> str:
        if self.hours is None:
            return "–"
        return f"about {self.hours:.0f} h" if self.hours_estimated else f"{self.hours:.1f} h"

    @property
    def adopted_dcbs(self) -> list["Dcb"]:
        return [dcb for dcb in self.dcbs.all() if dcb.adopted]


class Aggregate(models.Model):
    """What the TEC page reads of a product, with its adopted DCBs. It follows from the links.

    The bytes are records of `processing.tec.results.aggregates`. They are in the database because
    a page reads thousands of days, and the largest come last, where SQLite need not pass them.
    """

    product = models.OneToOneField(Product, models.CASCADE, primary_key=True)
    format_version = models.PositiveSmallIntegerField()
    mean_vtec_tecu = models.FloatField(null=True)
    high_vtec_tecu = models.FloatField(null=True, help_text="Where a map's colours end.")
    high_roti_tecu_min = models.FloatField(null=True)
    latitude_deg = models.FloatField(null=True, help_text="Geodetic, of a station.")
    longitude_deg = models.FloatField(null=True)
    height_m = models.FloatField(null=True, help_text="The day's mean, on WGS 84.")
    by_magnetic = models.BinaryField()
    by_geographic = models.BinaryField()
    by_hour = models.BinaryField()
    points = models.BinaryField()

    product_id: int

    def __str__(self) -> str:
        return f"aggregates of product {self.product_id}"


class Dcb(models.Model):
    """One method's receiver DCB for a system. The adopted one holds the value the links use."""

    product = models.ForeignKey(Product, models.CASCADE, related_name="dcbs")
    system = models.CharField(max_length=1)
    signals = models.CharField(max_length=15)
    method = models.CharField(max_length=30)
    adopted = models.BooleanField(default=False)
    tecu = models.FloatField()
    sigma_tecu = models.FloatField(null=True, blank=True)
    raw_tecu = models.FloatField(null=True, blank=True, help_text="The day's own value.")
    tecu_per_ns = models.FloatField()
    quality = models.PositiveSmallIntegerField(null=True, blank=True)
    own_datum = models.BooleanField(default=False, help_text="Not that of published biases.")
    origin = models.CharField(max_length=15, blank=True)
    note = models.TextField(blank=True, help_text="How it came about, or the file that states it.")
    pairs = models.PositiveIntegerField(null=True, blank=True, help_text="Of rays, on that day.")

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.system} {self.signals} {self.method}"

    @property
    def ns(self) -> float:
        return self.tecu / self.tecu_per_ns

    @property
    def raw_ns(self) -> float | None:
        return None if self.raw_tecu is None else self.raw_tecu / self.tecu_per_ns


class Review(models.Model):
    """A verdict on a product. Reviews are only ever added; the latest sets the product's state."""

    product = models.ForeignKey(Product, models.CASCADE, related_name="reviews")
    state = models.CharField(max_length=10, choices=ReviewState)
    comment = models.TextField(blank=True)
    reviewer = models.CharField(max_length=150, help_text="A name, which outlasts the account.")
    created_at = models.DateTimeField(default=timezone.now)
    carried_from = models.ForeignKey(
        Product,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        help_text="The identical version on which the verdict was given, if not on this one.",
    )

    product_id: int
    carried_from_id: int | None

    class Meta:
        ordering = ("-id",)

    def __str__(self) -> str:
        return f"{self.state} by {self.reviewer}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.pk:
            raise RuntimeError("a review cannot be changed; add another")
        super().save(*args, **kwargs)


class Overlay(models.Model):
    """Daily means of an uploaded series, to be drawn with the DCB history."""

    name = models.CharField(max_length=200)
    unit = models.CharField(max_length=20, blank=True)
    first = models.DateField()
    last = models.DateField()
    values = models.JSONField(help_text="By ISO day.")
    format_version = models.PositiveSmallIntegerField(default=1)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("name", "id")

    def __str__(self) -> str:
        return self.name
