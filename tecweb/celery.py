"""The Celery application. It is configured by the CELERY_ names in the Django settings."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tecweb.settings")

app = Celery("tecweb")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
