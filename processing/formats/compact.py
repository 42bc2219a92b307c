"""Hatanaka's compact RINEX, expanded by the reference program that the hatanaka package ships."""

import re
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

from processing.formats.source import Source
from processing.formats.unpack import MAX_BYTES, too_large

_TIME_LIMIT_S = 600


def expand(source: Source) -> None:
    """Replace the source's text by plain RINEX, as far as it is sound."""
    ends_openly = not source.data.endswith(b"\n")
    text, complaint = _run(source, source.data + b"\n" * ends_openly)
    if b"END OF HEADER" not in text:
        raise source.error(f"the Hatanaka file cannot be expanded ({complaint})")
    if complaint:
        source.warn(complaint)
    source.data = text[:-1] if ends_openly and not complaint else text


def _run(source: Source, data: bytes) -> tuple[bytes, str]:
    # Importing the package takes longer than expanding a day, and it discards the epochs before
    # an error. Files instead of pipes spare a copy of the text.
    package = find_spec("hatanaka")
    assert package and package.origin
    program = Path(package.origin).parent / "bin" / "crx2rnx"
    with tempfile.TemporaryFile() as packed, tempfile.TemporaryFile() as plain:
        packed.write(data)
        packed.seek(0)
        try:
            done = subprocess.run(
                [program, "-", "-s"],
                stdin=packed,
                stdout=plain,
                stderr=subprocess.PIPE,
                timeout=_TIME_LIMIT_S,
            )
        except subprocess.TimeoutExpired:
            raise source.error(f"not expanded within {_TIME_LIMIT_S} s") from None
        if plain.seek(0, 2) > MAX_BYTES:
            raise too_large(source.name, MAX_BYTES)
        plain.seek(0)
        return plain.read(), re.sub(r"\s+", " ", done.stderr.decode("ascii", "replace")).strip()
