"""File names that are safe whatever a header calls its receiver."""

import re
import zlib

from processing.tec.results.summary import DaySummary


def receiver_stem(receiver: str, simulated: bool = False) -> str:
    stem = receiver.replace(" ", "-")
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 _]*", receiver):
        # The checksum keeps apart names that differ only in what is replaced.
        plain = re.sub(r"[^A-Za-z0-9]+", "-", receiver).strip("-") or "receiver"
        stem = f"{plain}-{zlib.crc32(receiver.encode()) & 0xFFFF:04x}"
    return f"{stem}_SIMULATED" if simulated else stem


def day_stem(summary: DaySummary) -> str:
    return f"{receiver_stem(summary.receiver, summary.simulated)}_{summary.day}"
