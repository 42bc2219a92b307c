from tecweb import settings
from tecweb.settings import *  # noqa: F403

INSTALLED_APPS = [*settings.INSTALLED_APPS, "tests.faults.traps.Traps"]
