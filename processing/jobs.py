"""Independent pieces of work on several cores, with the results of a plain loop.

The children are forked, so the work may be any closure and a script needs no main guard. Only
results travel, and they must pickle. Where there is no fork, the work is done in turn.
"""

import logging
import math
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from processing.errors import OUT_OF_MEMORY, InputError
from processing.shelf import Shelf

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[Sequence[Any], str], Iterable[Any]]  # Wraps items, to show a bar.
EachDate = Callable[[Callable[[list[Any]], Any], Iterable[tuple[date, Any]]], Iterator[Any]]

_AHEAD_PER_JOB = 4  # Results that may wait in memory for a slow one before them.
_GRACE_S = 2.0
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


@dataclass(frozen=True)
class FailedDate:
    day: date
    cause: str


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = map(int, _CPU_QUOTA.read_text().split())
    except (OSError, ValueError):  # There is no such file, or it says "max".
        return count or 1
    return min(count or 1, math.ceil(quota / period))


def each(
    work: Callable[[T], R],
    items: Sequence[T],
    jobs: int,
    lost: Callable[[T, str], R],
    adjacent: bool = False,
    done: Callable[[], object] = lambda: None,
) -> Generator[R, None, None]:
    """`work` of each item, in the items' order. An exception is raised in its item's turn.

    `lost` makes the result of an item whose process died, from the item and the cause. `adjacent`
    gives each process a run of neighbours, which share files; the results must then be small,
    because most of them wait. `done` is called whenever an item ends.
    """
    jobs = min(jobs, len(items))
    if jobs < 2 or not hasattr(os, "fork"):
        for item in items:
            result = work(item)
            done()
            yield result
            del result
        return
    order = _Runs(len(items), jobs) if adjacent else _InTurn(len(items), jobs)
    pool = _Pool(lambda n: work(items[n]), lambda n, cause: lost(items[n], cause), jobs)
    ready: dict[int, Any] = {}
    try:
        for turn in range(len(items)):
            while turn not in ready:
                pool.feed(order, turn)
                for index, reply in pool.collect():
                    ready[index] = reply
                    done()
            pool.feed(order, turn)
            if isinstance(ready[turn], Exception):
                raise ready[turn]
            yield ready.pop(turn)
    finally:
        pool.close()


def each_date(
    solve: Callable[[list[T]], R],
    parts: Iterable[tuple[date, T]],
    jobs: int = 1,
    lost: Callable[[date, str], FailedDate] = FailedDate,
    progress: Progress = lambda dates, description: dates,
) -> Iterator[R | FailedDate]:
    """`solve` of each date's parts, by date. A date that fails does not stop the others.

    The parts come in any order and wait on disk, so that a process holds only those of one date.
    """
    with closing(Shelf[T]()) as shelf:
        for day, part in parts:
            shelf.put(part, day)

        def work(day: date) -> R | FailedDate:
            try:
                return solve(list(shelf.take(day)))
            except Exception as error:
                return FailedDate(day, cause_of(error))

        dates = sorted(shelf.places)
        yield from each(work, dates, jobs, lost, done=advancing(progress(dates, "Combining")))


def cause_of(error: Exception) -> str:
    """What to tell the user of a day or date that failed."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    logging.getLogger(__name__).debug("A fault in tecweb", exc_info=error)
    return f"a fault in tecweb, not in the input ({type(error).__name__}: {error})"


def advancing(bar: Iterable[object]) -> Callable[[], object]:
    """A `done` that moves a progress bar on. The bar and its thread start after the fork."""
    steps = islice(bar, 1, None)
    return lambda: next(steps, None)


class _InTurn:
    def __init__(self, count: int, jobs: int) -> None:
        self._left, self._ahead = range(count), _AHEAD_PER_JOB * jobs

    def next_for(self, slot: int, turn: int) -> int | None:
        if not self._left or self._left[0] >= turn + self._ahead:
            return None
        index, self._left = self._left[0], self._left[1:]
        return index


class _Runs:
    """A process that ends its run takes the far half of the longest that is left."""

    def __init__(self, count: int, jobs: int) -> None:
        self._runs = [range(count * n // jobs, count * (n + 1) // jobs) for n in range(jobs)]

    def next_for(self, slot: int, turn: int) -> int | None:
        runs = self._runs
        if not runs[slot]:
            longest = max(range(len(runs)), key=lambda other: len(runs[other]))
            half = len(runs[longest]) // 2
            runs[longest], runs[slot] = runs[longest][:half], runs[longest][half:]
        if not runs[slot]:
            return None
        index, runs[slot] = runs[slot][0], runs[slot][1:]
        return index


@dataclass
class _Child:
    process: Any
    pipe: Any
    index: int | None = None


class _Pool:
    """The standard pools cannot tell whose item a dead process had, and fail them all."""

    def __init__(
        self, work: Callable[[int], Any], lost: Callable[[int, str], Any], jobs: int
    ) -> None:
        self._work, self._lost, self._jobs = work, lost, jobs
        self._children: dict[int, _Child] = {}
        self._lifeline = os.pipe()  # Its end closes with the parent, however that ends.

    def feed(self, order: _InTurn | _Runs, turn: int) -> None:
        for slot in range(self._jobs):
            child = self._children.get(slot)
            if (child and child.index is not None) or (index := order.next_for(slot, turn)) is None:
                continue
            if not child or not child.process.is_alive():
                child = self._start(slot)
            child.index = index
            with suppress(OSError):  # It has just died, which `collect` will find.
                child.pipe.send(index)

    def collect(self) -> Iterator[tuple[int, Any]]:
        from multiprocessing.connection import wait

        busy = [child for child in self._children.values() if child.index is not None]
        answered = wait([child.pipe for child in busy])
        for child in busy:
            if child.index is not None and child.pipe in answered:
                index, child.index = child.index, None
                try:
                    reply = child.pipe.recv()
                except (EOFError, OSError):
                    child.process.join()
                    reply = self._lost(index, _cause_of_death(child.process.exitcode))
                yield index, reply

    def close(self) -> None:
        for child in self._children.values():
            child.pipe.close()
        for end in self._lifeline:
            os.close(end)
        for child in self._children.values():
            child.process.terminate()
        for child in self._children.values():
            child.process.join(_GRACE_S)
            child.process.kill()
            child.process.join()

    def _start(self, slot: int) -> _Child:
        from multiprocessing import get_context

        context = get_context("fork")
        ours, theirs = context.Pipe()
        process = context.Process(target=self._serve, args=(theirs,), daemon=True)
        # Ctrl-C must not reach a child before it can ignore it, nor us before we know the child.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            process.start()
            self._children[slot] = _Child(process, ours)
        finally:
            theirs.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return self._children[slot]

    def _serve(self, pipe: Any) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends us.
        signal.signal(signal.SIGTERM, _leave)
        os.close(self._lifeline[1])
        threading.Thread(target=_end_with_the_parent, args=self._lifeline[:1], daemon=True).start()
        with suppress(EOFError, ConnectionError):
            while True:
                index = pipe.recv()
                try:
                    pipe.send(self._work(index))
                except Exception as error:
                    error.add_note(f"In a child process:\n{traceback.format_exc()}")
                    pipe.send(error)


def _leave(number: int, frame: object) -> None:
    """Exit by an exception, so that half-written files are removed."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit(128 + number)


def _end_with_the_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    threading.Event().wait(_GRACE_S)
    os._exit(1)


def _cause_of_death(status: int) -> str:
    if status == -signal.SIGKILL:
        return "its process was killed, perhaps for lack of memory; try fewer --jobs"
    how = signal.strsignal(-status) if status < 0 else f"status {status}"
    return f"its process ended early ({how})"
