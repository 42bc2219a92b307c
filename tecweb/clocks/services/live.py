"""The Kalman filter, live: each batch of samples loads the state, moves it on and stores it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from django.db import IntegrityError
from django.db.models import QuerySet
from django.utils import timezone

from processing.clocks import kalman, storage
from processing.clocks.series import HOUR_S, ClockGrid
from processing.clocks.settings import KalmanSettings
from processing.errors import InputError
from processing.gnss.samples import ClockSamples
from processing.gnss.signals import satellite_name
from processing.gnss.time import DAY_S, from_datetime, iso, to_gps_s
from processing.settings import as_dict, build
from tecweb.accounts.access import Role, has_role
from tecweb.clocks.models import LiveIssue, Stream
from tecweb.web.writing import writing

KEEP_ISSUES_S = 7 * DAY_S
MOST_EPOCHS = 3000


@dataclass(frozen=True)
class Receipt:
    used: int
    late: int
    rejected: int
    issued: list[str]
    running: list[str]


def streams_for(user: Any) -> QuerySet[Stream]:
    streams = Stream.objects.defer("state")
    return streams if has_role(user, Role.VIEWER) else streams.filter(public=True)


def create_stream(
    name: str, values: Mapping[str, Any], public: bool = False, simulated: bool = False
) -> Stream:
    settings = build(KalmanSettings, values)
    state = kalman.Filter(settings)
    try:
        with writing():
            return Stream.objects.create(
                name=name,
                settings=as_dict(settings),
                public=public,
                simulated=simulated,
                state=state.to_bytes(),
                status=_status(state),
            )
    except IntegrityError:
        raise InputError(f"there is already a filter called {name}") from None


def gps_s(moment: datetime) -> float:
    """A time without a zone is GPS time. One with a zone is civil time, and is converted."""
    if moment.tzinfo is None:
        return from_datetime(moment)
    return float(to_gps_s(from_datetime(moment.astimezone(UTC).replace(tzinfo=None)), "UTC"))


def feed(stream: Stream, samples: ClockSamples) -> Receipt:
    """Sending a batch again does no harm: samples that are not new are counted as late."""
    # One mistyped year would make every later sample look late.
    if samples.time_s.max() > gps_s(timezone.now()) + HOUR_S:
        raise InputError(f"the sample of {iso(samples.time_s.max())} lies in the future")
    if len(np.unique(samples.time_s)) > MOST_EPOCHS:
        raise InputError(f"a batch may hold {MOST_EPOCHS} epochs; send the rest in another")
    with writing():
        locked = Stream.objects.get(pk=stream.pk)
        state = kalman.Filter.from_bytes(
            bytes(locked.state), build(KalmanSettings, locked.settings)
        )
        late, rejected = state.late, state.rejected
        grid = ClockGrid.of(samples)
        issues = state.feed(grid)
        locked.state, locked.status = state.to_bytes(), _status(state)
        locked.save()
        LiveIssue.objects.bulk_create(
            LiveIssue(stream=locked, issue_s=issue.issue_s, data=storage.issue_to_bytes(issue))
            for issue in issues
        )
        if issues:
            locked.issues.filter(issue_s__lt=issues[-1].issue_s - KEEP_ISSUES_S).delete()
    repeated = len(samples) - int(np.isfinite(grid.offset_ns).sum())
    late, rejected = state.late - late + repeated, state.rejected - rejected
    issued = [iso(issue.issue_s) for issue in issues]
    return Receipt(len(samples) - late - rejected, late, rejected, issued, locked.status["running"])


def newest_issue(stream: Stream) -> kalman.Issue | None:
    row = stream.issues.first()
    return storage.issue_from_bytes(bytes(row.data)) if row else None


def _status(state: kalman.Filter) -> dict[str, Any]:
    names = np.array([satellite_name(code) for code in state.tracks["satellite"]], str)
    running, heard = state.running(state.time_s), state.heard(state.time_s)
    return {
        "last_sample": iso(state.time_s) if np.isfinite(state.time_s) else None,
        "running": names[running].tolist(),
        "starting": names[heard & ~running].tolist(),
        "stopped": names[~heard].tolist(),
    }
