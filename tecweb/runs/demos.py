"""Loads each app's simulated demo, once per installation, as a job of the ordinary queue."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.apps import apps

from tecweb.datasets.models import Dataset
from tecweb.datasets.services import add_path, create_dataset
from tecweb.runs.jobs import enqueue_job
from tecweb.runs.models import Run, Status, Task
from tecweb.runs.services import publish, submit_run

JOB = "demo"
_PREFIX = "Demo: "
_DESCRIPTION = "Made by tecweb's simulator."


def queue_demos() -> None:
    loaded = Task.objects.filter(job=JOB, status=Status.SUCCEEDED)
    for app in apps.get_app_configs():
        module = f"{app.name}.demo"
        if module.startswith("tecweb.") and find_spec(module) and not loaded.filter(key=module):
            enqueue_job(JOB, key=module)


def load_demo(task: Task) -> None:
    import_module(task.key).load()


def submit_demo(subject: str, kind: str, write: Callable[[Path], object], **values: Any) -> None:
    """Queue a run over the files that `write` puts into a folder, unless that was done before."""
    name = _PREFIX + subject
    dataset = Dataset.objects.filter(name=name, created_by=None).first()
    dataset = dataset or create_dataset(name, description=_DESCRIPTION)
    if Run.objects.filter(dataset=dataset).exists():
        return
    with TemporaryDirectory(prefix="tecweb-demo-") as folder:
        write(Path(folder))
        add_path(dataset, *(path for path in sorted(Path(folder).iterdir()) if path.is_file()))
    submit_run(dataset, kind, values, title=name)


def publish_if_demo(run: Run, **details: Any) -> None:
    """Called as any run ends."""
    is_demo = run.title.startswith(_PREFIX) and run.simulated and run.created_by is None
    if is_demo and run.has_results:
        publish(run)
