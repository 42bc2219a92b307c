"""Who publishes data and how to cite them. What nobody has stated is left out."""

import re
from dataclasses import dataclass, fields

from processing.errors import InputError

_DOI = re.compile(r"(?i)(?:doi: ?|(?:https?://)?(?:dx\.)?doi\.org/)?(10\.\d{4,9}(?:\.\d+)*/\S+)")
_TEX = {char: f"\\{char}" for char in "#$%&_"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # BibTeX counts braces even after a backslash.
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
}
_IN_ADDRESS = {char: f"%{ord(char):02X}" for char in "{}\\ "}


@dataclass(frozen=True)
class Citation:
    """A publisher states the first four, and the rest describes one version of some data."""

    institution: str = ""
    contact: str = ""
    licence: str = ""
    doi: str = ""
    identifier: str = ""
    url: str = ""
    year: int | None = None  # Of publication.
    title: str = ""
    software: str = ""
    providers: tuple[str, ...] = ()  # Of the inputs.

    def __post_init__(self) -> None:
        for item in fields(self):
            if isinstance(value := getattr(self, item.name), str):
                object.__setattr__(self, item.name, one_line(value))
        if self.doi:
            if not (found := _DOI.fullmatch(self.doi)):
                raise InputError(f"{self.doi!r} is no DOI, which has the form 10.1234/name")
            object.__setattr__(self, "doi", found[1])

    @property
    def credit(self) -> str:
        return f"Made from data of {'; '.join(self.providers)}" if self.providers else ""

    def text(self) -> str:
        """One line for a list of references."""
        title, year = f"{self.title} [Data set]", f" ({self.year})" if self.year else ""
        head = [self.institution + year, title] if self.institution else [title + year]
        sentences = [f"{part.removesuffix('.')}." for part in (*head, *self._notes())]
        addresses = [self.doi and f"https://doi.org/{self.doi}", self.url]
        return " ".join(filter(None, [*sentences, *addresses]))

    def bibtex(self) -> str:
        # The inner braces keep an institution's name whole, and a title's capitals.
        entries = {
            "author": self.institution and f"{{{_tex(self.institution)}}}",
            "title": self.title and f"{{{_tex(self.title)}}}",
            "year": str(self.year or ""),
            "howpublished": "Data set",
            "doi": self.doi.translate(str.maketrans(_IN_ADDRESS)),
            "url": self.url.translate(str.maketrans(_IN_ADDRESS)),
            "note": _tex(". ".join(note.removesuffix(".") for note in self._notes())),
        }
        key = re.sub(r"[^A-Za-z0-9]+", "-", self.identifier or self.title).strip("-") or "tecweb"
        lines = [f"  {name} = {{{value}}},\n" for name, value in entries.items() if value]
        return f"@misc{{{key},\n{''.join(lines)}}}\n"

    def attributes(self) -> dict[str, str]:
        """Under the names of ACDD 1.3, which has none for `contact`, `doi` and `citation`."""
        is_mail = re.fullmatch(r"[^@\s:]+@[^@\s]+", self.contact)
        is_page = re.fullmatch(r"https?://\S+", self.contact)
        attributes = {
            "id": self.identifier,
            "institution": self.institution,
            "contact": self.contact,
            "license": self.licence,
            "doi": self.doi,
            "metadata_link": self.url,
            "date_issued": str(self.year or ""),
            "acknowledgement": self.credit and f"{self.credit.removesuffix('.')}.",
            "citation": self.text(),
        }
        for role in ("creator", "publisher"):
            attributes |= {
                f"{role}_name": self.institution,
                f"{role}_type": self.institution and "institution",
                f"{role}_email": self.contact if is_mail else "",
                f"{role}_url": self.contact if is_page else "",
            }
        return {name: value for name, value in attributes.items() if value}

    def _notes(self) -> list[str]:
        labelled = {
            "Version": self.identifier,
            "Processed with": self.software,
            "Licence:": self.licence,
        }
        notes = [f"{label} {value}" for label, value in labelled.items() if value]
        return [*notes, self.credit] if self.credit else notes


def one_line(text: str) -> str:
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def _tex(text: str) -> str:
    return text.translate(str.maketrans(_TEX))
