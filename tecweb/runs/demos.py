"""Loads each app's simulated demo, once per installation, as a job of the ordinary queue."""

from importlib import import_module
from importlib.util import find_spec

from django.apps import apps

from tecweb.runs.jobs import enqueue_job
from tecweb.runs.models import Status, Task

JOB = "demo"


def queue_demos() -> None:
    loaded = Task.objects.filter(job=JOB, status=Status.SUCCEEDED)
    for app in apps.get_app_configs():
        module = f"{app.name}.demo"
        if module.startswith("tecweb.") and find_spec(module) and not loaded.filter(key=module):
            enqueue_job(JOB, key=module)


def load_demo(task: Task) -> None:
    import_module(task.key).load()
