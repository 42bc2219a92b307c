import os

from tecweb import settings
from tecweb.settings import *  # noqa: F403

INSTALLED_APPS = [*settings.INSTALLED_APPS, "tests.faults.traps.Traps"]
if os.environ.get("FAULT_ACKNOWLEDGE") == "in Redis":  # Kombu's default, which can go deaf.
    settings.CELERY_BROKER_TRANSPORT_OPTIONS["ack_emulation"] = True
