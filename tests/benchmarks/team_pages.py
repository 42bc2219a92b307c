"""Time the lists of runs, datasets and receivers with ten years of days for five receivers.

    DATABASE_URL=postgres://... python -m tests.benchmarks.team_pages

Each receiver has one dataset, one run over all its days, and a run for each single day, as a
schedule leaves them. The rows go into a database of their own, which is dropped afterwards.
"""

import time
from dataclasses import replace
from datetime import date, timedelta

from processing.formats.contents import FileSummary, Role
from processing.formats.file_summary import summary_to_json
from processing.gnss.time import DAY_S, day_start_s
from tests.web_fixtures import start_django

DAYS = [date(2010, 1, 1) + timedelta(number) for number in range(3652)]
RECEIVERS = ["CHAMP", "GRACE A", "GRACE B", "SWARM A", "SWARM B"]
RESULT = {"links": 44_000, "removed": {"below_elevation_limit": 21_000, "short_arc": 800}}


def store_daily_files(receiver=None):
    """Observations of a receiver or, without one, GNSS orbits. Only their rows exist."""
    from tecweb.datasets.models import StoredFile

    kind, role = ("rinex_obs", Role.OBSERVATIONS) if receiver else ("sp3", Role.GNSS_ORBITS)
    satellites = tuple(f"G{number:02}" for number in range(1, 33))
    summary = FileSummary(kind, (role,), 0, 0, 2880, satellites, str(receiver or ""))
    return StoredFile.objects.bulk_create(
        StoredFile(
            **dict.fromkeys(["name", "sha256"], f"{receiver} {day}"),
            size=1,
            kind=kind,
            summary=summary_to_json(
                replace(summary, start_s=day_start_s(day), end_s=day_start_s(day) + DAY_S - 30)
            ),
            start=day,
            end=day,
            receiver=receiver,
            shared=not receiver,
        )
        for day in DAYS
    )


def fill():
    """Returns the last receiver, its dataset and its long run."""
    from django.utils import timezone

    from tecweb.datasets.services import create_dataset, receiver_named
    from tecweb.runs.models import Day, Input, LogLine, Run

    create_dataset("Orbits").files.add(*store_daily_files())
    for name in RECEIVERS:
        receiver, dataset = receiver_named(name, simulated=False), create_dataset(name)
        files = store_daily_files(receiver)
        dataset.files.add(*files)
        done = {"dataset": dataset, "kind": "tec", "status": "succeeded"}
        *daily, long = Run.objects.bulk_create(
            Run(**done, published_at=timezone.now()) for _ in range(len(DAYS) + 1)
        )
        days = Day.objects.bulk_create(
            Day(run=run, receiver=name, date=day, status="succeeded", summary=RESULT)
            for single, day in zip(daily, DAYS, strict=True)
            for run in (single, long)
        )
        Input.objects.bulk_create(Input(run=long, file=file) for file in files)
        LogLine.objects.bulk_create(LogLine(run=day.run, day=day, text="Done.") for day in days)
    return receiver, dataset, long


def measure(client, path):
    from django.db import connection
    from django.test.utils import CaptureQueriesContext

    times_ms = []
    for _ in range(5):
        with CaptureQueriesContext(connection) as queries:
            wall_s, cpu_s = time.perf_counter(), time.process_time()
            assert client.get(path).status_code == 200
            times_ms.append(
                (1e3 * (time.perf_counter() - wall_s), 1e3 * (time.process_time() - cpu_s))
            )
    wall_ms, cpu_ms = min(times_ms)
    print(f"{path:42} {len(queries):3} queries {wall_ms:5.0f} ms, {cpu_ms:4.0f} in Python")


def main():
    start_django()
    from django.db import connection
    from django.test import Client

    from tecweb.accounts.services import create_user

    name = connection.creation.create_test_db(verbosity=0, serialize=False)
    try:
        receiver, dataset, run = fill()
        connection.cursor().execute("ANALYZE")
        visitor, member = (Client(headers={"Host": "localhost"}) for _ in range(2))
        member.force_login(create_user("operator", ["operator"]))
        one_run, one_dataset = f"/runs/{run.pk}", f"/datasets/{dataset.pk}"
        both = ["/runs", one_run, f"{one_run}/days", f"{one_run}/log", "/datasets", one_dataset]
        both += [f"{one_dataset}/files", "/receivers", f"/receivers/{receiver.pk}"]
        pages = ["/", "/runs/?page=300", "/runs/?receiver=champ", f"{one_run}/provenance/"]
        pages += [f"/runs/compare/?run={run.pk}&other={run.pk - 1}", f"{one_dataset}/?page=20"]
        print(f"On {connection.vendor}, the best of five. Signed in:")
        for path in [f"{path}/" for path in both] + pages + [f"/api/v1{path}" for path in both]:
            measure(member, path)
        print("As a visitor:")
        for path in ("/", "/runs/", "/receivers/"):
            measure(visitor, path)
    finally:
        connection.creation.destroy_test_db(name, verbosity=0)


if __name__ == "__main__":
    main()
