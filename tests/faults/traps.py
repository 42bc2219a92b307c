"""Lets a test stop a real worker at a chosen point: after computing, before storing.

A trap is a file in the folder FAULT_TRAPS, named after a day, `date-` and a date, or `series`.
It says what to do.
"""

import errno
import os
import signal
import time
from dataclasses import replace
from pathlib import Path

from django.apps import AppConfig

REAL_FSYNC = os.fsync


def full_disk(descriptor):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def spring(name):
    trap = Path(os.environ["FAULT_TRAPS"], name)
    action = trap.read_text() if trap.exists() else ""
    with trap.with_suffix(".visits").open("a") as visits:
        print(os.getpid(), file=visits)
    os.fsync = full_disk if action == "fill the disk" else REAL_FSYNC
    if action == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if action == "hold deaf":  # As in a long call into compiled code.
        signal.signal(signal.SIGUSR2, signal.SIG_IGN)
    while action.startswith("hold") and trap.exists():
        time.sleep(0.02)


def trapped(step, name_of):
    def run_step(subject, *arguments):
        outcome = step(subject, *arguments)
        spring(name_of(subject))
        return outcome

    return run_step


class Traps(AppConfig):
    name = "tests.faults"
    path = str(Path(__file__).parent)

    def ready(self):
        from tecweb.runs import kinds
        from tests.tecweb.runs.trial import TRIAL

        for kind in [TRIAL, *kinds.KINDS.values()]:
            process = trapped(kind.process, lambda day: str(day.date))
            finish = trapped(kind.finish, lambda run: "series")
            process_date = trapped(kind.process_date, lambda run_date: f"date-{run_date.date}")
            kinds.register(replace(kind, process=process, process_date=process_date, finish=finish))
