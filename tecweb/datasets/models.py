from django.conf import settings
from django.db import models
from django.urls import reverse

from processing.formats import catalog, kinds
from processing.formats.file_summary import summary_from_json
from processing.settings import build
from tecweb.datasets import blobs

WITH_POSITION = models.Q(summary__position_m__0__isnull=False)  # Of files; only stations have one.


class Receiver(models.Model):
    """A satellite's receiver or a ground station. A simulated one never stands for a real one."""

    name = models.CharField(max_length=100)
    spaceborne = models.BooleanField(default=False)
    simulated = models.BooleanField(default=False)

    hardware_changes: "models.Manager[HardwareChange]"
    former_names: "models.Manager[FormerName]"
    files: "models.Manager[StoredFile]"

    class Meta:
        ordering = ["name", "simulated"]
        constraints = [models.UniqueConstraint(fields=["name", "simulated"], name="one_receiver")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("runs:receiver", args=[self.pk])

    @property
    def other_names(self) -> list[str]:
        """Its former names, each once."""
        names = (former.name for former in self.former_names.all())
        return [name for name in dict.fromkeys(names) if name != self.name]

    def is_on_the_ground(self) -> bool:
        """For certain: one that is not known to fly may yet turn out to."""
        return not self.spaceborne and self.files.filter(WITH_POSITION).exists()


class FormerName(models.Model):
    """A name under which files and addresses may still ask for a receiver."""

    receiver = models.ForeignKey(Receiver, models.CASCADE, related_name="former_names")
    name = models.CharField(max_length=100, db_index=True)
    former_id = models.BigIntegerField(
        null=True, blank=True, help_text="Of the receiver that was merged into this one."
    )

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class HardwareChange(models.Model):
    """From this day on the receiver's DCB may differ, so no smoothing crosses it."""

    receiver = models.ForeignKey(Receiver, models.CASCADE, related_name="hardware_changes")
    day = models.DateField()
    description = models.CharField(max_length=200)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )

    class Meta:
        ordering = ["day", "id"]

    def __str__(self) -> str:
        return f"{self.day}: {self.description}"


class StoredFile(models.Model):
    """One recognised input, stored once however many datasets hold it."""

    sha256 = models.CharField(max_length=64, unique=True)
    name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    file = models.FileField(max_length=200)
    kind = models.CharField(max_length=40)
    summary = models.JSONField()
    read_options = models.JSONField(default=dict, blank=True)
    # These repeat parts of the summary so that queries can use them. Days are in GPS time.
    start = models.DateField(null=True, blank=True)
    end = models.DateField(null=True, blank=True)
    receiver = models.ForeignKey(
        Receiver, models.PROTECT, null=True, blank=True, related_name="files"
    )
    # The summary names the receiver that the file is counted to, which may be another.
    own_name = models.CharField(  # noqa: DJ001
        max_length=100,
        null=True,
        blank=True,
        default="",
        db_index=True,
        help_text="Its receiver, by its header. Null until a file of release 1 is read again.",
    )
    simulated = models.BooleanField(default=False)
    shared = models.BooleanField(default=False, help_text="Serves every dataset, as orbits do.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["start", "name", "id"]
        indexes = [models.Index(fields=["shared", "start"])]

    def __str__(self) -> str:
        return self.name

    @property
    def kind_title(self) -> str:
        return kinds.KINDS[self.kind].title if self.kind in kinds.KINDS else self.kind

    @property
    def loss(self) -> str:
        return f"the stored copy of {self.name} is missing or damaged: add that file again"

    def read(self) -> bytes:
        try:
            return blobs.read(str(self.file))
        except blobs.DamagedFileError as error:
            raise blobs.DamagedFileError(self.loss, advice=self.loss) from error

    def entry(self) -> catalog.Entry:
        summary = summary_from_json(self.summary)
        options = build(catalog.ReadOptions, self.read_options)
        return catalog.Entry(self.name, self.sha256, self.size, summary, self.read, options)


class Dataset(models.Model):
    """Files that are processed together: all real or all simulated."""

    name = models.CharField(max_length=200)
    description = models.TextField(blank=True)
    simulated = models.BooleanField(default=False)
    files = models.ManyToManyField(StoredFile, related_name="datasets", blank=True)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    unused_files: "models.Manager[UnusedFile]"

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("datasets:detail", args=[self.pk])


class UnusedFile(models.Model):
    """Why a file that was offered to a dataset is not in it."""

    class Outcome(models.TextChoices):
        SKIPPED = "skipped"
        REJECTED = "rejected"

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="unused_files")
    name = models.CharField(max_length=255)
    outcome = models.CharField(max_length=10, choices=Outcome)
    message = models.TextField()

    class Meta:
        ordering = ["outcome", "name", "id"]

    def __str__(self) -> str:
        return self.name


class Upload(models.Model):
    """A file or archive as it arrived, until a worker has read it, and then what became of it."""

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="+")
    name = models.CharField(max_length=255)
    file = models.FileField(max_length=200, blank=True)
    options = models.JSONField(default=dict, blank=True)
    outcomes = models.JSONField(
        null=True, blank=True, help_text="Of each file in it: name, outcome, message and id."
    )
    created_at = models.DateTimeField(auto_now_add=True)

    dataset_id: int

    def __str__(self) -> str:
        return f"the upload {self.name}"
