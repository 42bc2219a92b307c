"""Real `tecweb` processes for tests and benchmarks."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).parent.parent
TECWEB = [sys.executable, "-m", "tecweb"]
# With an empty list of sources, nothing that a test starts can reach a real archive.
NO_ARCHIVES = {"TECWEB_SOURCES": os.devnull}


def wait_until(condition, what, timeout_s=120):
    """Poll until `condition` gives something true, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s in vain for {what}"
        time.sleep(0.05)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Process:
    """A subcommand in a process group of its own, which ends with the `with` block."""

    def __init__(self, *arguments, log, env=None, command=TECWEB, cwd=ROOT, quiet=False):
        self.log, self.quiet = Path(log), quiet
        with self.log.open("w") as stream:
            self.popen = subprocess.Popen(
                [*command, *map(str, arguments)],
                cwd=cwd,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def wait_to_say(self, text):
        wait_until(lambda: text in self.output or self.popen.poll() is not None, repr(text))
        assert text in self.output, self.output

    def signal(self, number):
        """Signal the whole group, as a terminal or a container's end does."""
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def kill(self):
        if self.popen.returncode is None:  # Once it has been waited for, its id may be another's.
            self.signal(signal.SIGKILL)
        self.popen.wait()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()
        if not self.quiet:
            print(self.output)  # pytest shows it if the test failed.
