"""Both are sent with `run`, inside the transaction that makes the change."""

from django.dispatch import Signal

run_finished = Signal()  # Whatever its final status.
run_published = Signal()  # Also when it is unpublished or archived, or more of its days follow.
