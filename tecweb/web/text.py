"""Make text from users and file headers fit for file names, the database and pages."""

import re
import unicodedata

_CAPITALS = ("API", "CSV", "DCB", "DCBs", "GNSS", "GPS", "I", "Kp", "RMS", "ROTI", "TEC")
_SPELLINGS = {word.lower(): word for word in _CAPITALS} | {"f107": "F10.7"}


def safe_file_name(name: str) -> str:
    """A name without folders or special characters, fit for a header, a zip and a shell line."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^A-Za-z0-9._-]+|\.{2,}", "_", letters)
    return plain[-150:].strip("._-") or "file"


def attachment(name: str) -> dict[str, str]:
    """The headers of a response that is saved under this name."""
    return {"Content-Disposition": f'attachment; filename="{safe_file_name(name)}"'}


def printable(text: str, length: int = 255) -> str:
    """One line that any database takes. Of a long path, the end says most."""
    return "".join(c if c.isprintable() else " " for c in text)[-length:]


def words(name: str) -> str:
    """A name such as no_gnss_orbit as it is written: no GNSS orbit."""
    return " ".join(_SPELLINGS.get(word, word) for word in re.split("[_ ]", name.lower()))


def heading(name: str) -> str:
    text = words(name)
    return text[:1].upper() + text[1:]


def sentence(cause: object) -> str:
    """An error's cause as a sentence. A file's name at its start keeps its case."""
    text = str(cause).rstrip(".")
    end = "" if text.endswith("?") else "."
    first_word = text.partition(" ")[0]
    return f"{text[0].upper()}{text[1:]}{end}" if first_word.isalpha() else text + end
