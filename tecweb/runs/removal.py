"""Taking a run out of sight, or away for good. What is published keeps its address."""

import logging
from typing import Any

from django.utils import timezone

from processing.errors import InputError
from tecweb.accounts.access import Role, has_role
from tecweb.runs.kinds import KINDS
from tecweb.runs.models import Run
from tecweb.runs.queue import progress
from tecweb.runs.signals import run_published

logger = logging.getLogger(__name__)


def archive(run: Run, user: Any = None) -> None:
    """Leave a run out of lists. Its published days stay as they are; the others stop leading."""
    _set_archived(run, user, True)


def unarchive(run: Run, user: Any = None) -> None:
    _set_archived(run, user, False)


def _set_archived(run: Run, user: Any, archived: bool) -> None:
    with progress.locked(run.pk) as current:
        if current is None or not current.is_finished:
            raise InputError(f"run {run.pk} has not ended yet")
        if bool(current.archived_at) == archived:
            raise InputError(f"run {run.pk} is {'already' if archived else 'not'} archived")
        run.archived_at = timezone.now() if archived else None
        run.save(update_fields=["archived_at"])
        by = f" by {user}" if user else ""
        run.note(f"{'Archived' if archived else 'Taken out of the archive'}{by}.")
        run_published.send(Run, run=run)


def on_record(run: Run) -> list[str]:
    """What others may rely on, and would be lost with the run."""
    own = KINDS[run.kind].on_record(run) if run.kind in KINDS else ""
    return ["was once published"] * run.was_published + [own] * bool(own)


def obstacle(run: Run, user: Any) -> str:
    """Why this user cannot delete the run; empty if they can."""
    if not run.is_finished:
        return f"run {run.pk} has not ended yet; cancel it first"
    if run.published_at:
        return f"run {run.pk} is published, and its versions keep their addresses; archive it"
    if not has_role(user, Role.ADMINISTRATOR) and (facts := on_record(run)):
        return (
            f"run {run.pk} {' and '.join(facts)}; archive it, or ask an administrator to delete it"
        )
    return ""


def delete(run: Run, user: Any) -> None:
    """Its stored files stay until `prune` finds that nothing else refers to them."""
    with progress.locked(run.pk) as current:
        if current is None:
            raise InputError(f"run {run.pk} has been deleted")
        if cause := obstacle(current, user):
            raise InputError(cause)
        if not current.archived_at:
            archive(current)  # Other versions take the lead in one step, not day by day.
        current.delete()
    logger.info("Run %s deleted by %s", run.pk, user)
