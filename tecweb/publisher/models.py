from typing import Self

from django.db import models

from processing.formats.citation import Citation


class Publisher(models.Model):
    """At most one row. What no administrator has stated stays empty, and out of citations."""

    institution = models.CharField(
        max_length=200, blank=True, help_text="Named as the author and publisher of the data."
    )
    contact = models.CharField(
        max_length=200, blank=True, help_text="A mail address or a web page, shown to everyone."
    )
    licence = models.CharField(
        "Data licence", max_length=200, blank=True, help_text="Its name or its address."
    )
    doi = models.CharField(
        "DOI",
        max_length=200,
        blank=True,
        help_text="If you have registered one for this site's data as a whole.",
    )
    address = models.CharField(
        "Public address",
        max_length=200,
        blank=True,
        help_text="Where readers reach this site. With it, files say where to find them again.",
    )

    def __str__(self) -> str:
        return self.institution

    @classmethod
    def get(cls) -> Self:
        return cls.objects.first() or cls(pk=1)

    def citation(self, path: str = "", year: int | None = None, site: str = "") -> Citation:
        """`site` stands in for the public address, on pages but never in files."""
        base = self.address or site.rstrip("/")
        url = base + path if base and path else ""
        stated = self.institution, self.contact, self.licence, self.doi
        # A site that states nothing gives the very files that the command writes.
        return Citation(*stated, url=url, year=year if url or any(stated) else None)
