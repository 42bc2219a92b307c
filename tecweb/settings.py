"""Django's settings, all from the environment. docs/operations.md lists the variables.

With nothing set, everything lives under TECWEB_HOME: SQLite, a folder as broker, and the files.
"""

import hashlib
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tecweb.ops import environment
from tecweb.ops.environment import env

TECWEB_HOME = environment.home()
TECWEB_PRODUCTION = environment.flag("TECWEB_PRODUCTION", False)
TECWEB_PRIVATE = environment.flag("TECWEB_PRIVATE", False)
TECWEB_PROXY_COUNT = environment.number("TECWEB_PROXY_COUNT", 0, minimum=0)
TECWEB_DATA_ROOTS = [
    Path(root) for root in env.str("TECWEB_DATA_ROOTS", "").split(os.pathsep) if root
]
TECWEB_LEASE_SECONDS = environment.number("TECWEB_LEASE_SECONDS", 60.0, minimum=0.5)
TECWEB_TASK_SECONDS = environment.number("TECWEB_TASK_SECONDS", 6 * 3600.0, minimum=1)
TECWEB_MAX_TRIES = environment.number("TECWEB_MAX_TRIES", 4, minimum=1)
TECWEB_SLICE_LINKS = environment.number("TECWEB_SLICE_LINKS", 50_000_000, minimum=1)
TECWEB_DOWNLOADS = environment.number("TECWEB_DOWNLOADS", 12, minimum=1)
TECWEB_DOWNLOADS_PER_CLIENT = environment.number("TECWEB_DOWNLOADS_PER_CLIENT", 4, minimum=1)
TECWEB_WEB_MEMORY_MB = environment.number("TECWEB_WEB_MEMORY_MB", 350, minimum=1)
TECWEB_HAND_OVER = environment.flag("TECWEB_HAND_OVER", False)

# Security

DEBUG = environment.flag("TECWEB_DEBUG", False) and not TECWEB_PRODUCTION
SECRET_KEY = environment.secret_key(TECWEB_HOME, TECWEB_PRODUCTION)
ALLOWED_HOSTS = [*env.list("TECWEB_HOSTS", default=[]), "localhost", "127.0.0.1", "[::1]"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}", "OPTIONS": options}
    for name, options in (
        ("MinimumLengthValidator", {"min_length": 10}),
        ("CommonPasswordValidator", {}),
        ("UserAttributeSimilarityValidator", {}),
    )
]
if TECWEB_PROXY_COUNT:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
if TECWEB_PRODUCTION and environment.flag("TECWEB_HTTPS", True):
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^healthz$"]  # Health checks come from inside, without TLS.
    SECURE_HSTS_SECONDS = 365 * 86400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

# The application

# Each may import only those before it. `web` and `ops` are here for their templates and commands.
APPS = [
    "web",
    "accounts",
    "publisher",
    "datasets",
    "runs",
    "tec",
    "slips",
    "clocks",
    "baselines",
    "archives",
]
APPS += ["slices", "ops"]
INSTALLED_APPS = [
    *(f"tecweb.{app}" for app in APPS),
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "django_htmx",
    "django_tables2",
    "ninja",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "tecweb.ops.static_files.Middleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "tecweb.web.middleware.content_security_policy",
    "tecweb.datasets.middleware.DamagedFiles",
    "tecweb.web.downloads.Middleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "tecweb.web.context.site",
                "tecweb.accounts.context.roles",
            ],
            "builtins": ["tecweb.web.ui"],
        },
    }
]
ROOT_URLCONF = "tecweb.urls"
WSGI_APPLICATION = "tecweb.wsgi.application"
LOGIN_URL = "accounts:sign_in"
LOGIN_REDIRECT_URL = "home"
CSRF_FAILURE_VIEW = "tecweb.web.views.csrf_failure"
FORM_RENDERER = "tecweb.web.forms.Renderer"
DJANGO_TABLES2_TEMPLATE = "components/table.html"
DATA_UPLOAD_MAX_NUMBER_FILES = 1000
FILE_UPLOAD_HANDLERS = [
    "django.core.files.uploadhandler.MemoryFileUploadHandler",
    "tecweb.datasets.uploads.NamelessFileHandler",
]
USE_I18N = False
TIME_ZONE = "UTC"

# Static files are served from where they are installed, so there is no step that collects them.
_plotly = Path(getattr(find_spec("plotly"), "origin", "")).parent
STATIC_URL = "/static/"
STATICFILES_DIRS = [("plotly", _plotly / "package_data")]
WHITENOISE_USE_FINDERS = True

# Where things are kept

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES = {"default": environment.database(TECWEB_HOME)}
STORAGES = {
    "default": environment.storage(TECWEB_HOME),
    "staticfiles": {"BACKEND": "tecweb.ops.static_files.VersionedStorage"},
}

# The queue

_redis_url = env.str("REDIS_URL", "")
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if _redis_url:
    environment.require(
        urlsplit(_redis_url).scheme in ("redis", "rediss"), "REDIS_URL must start with redis://"
    )
    CELERY_BROKER_URL = _redis_url
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "socket_connect_timeout": 2,
        "socket_timeout": 5,
        "socket_keepalive": True,
        "max_retries": 0,  # A sender gives up at once; a worker reconnects for ever.
        # Kombu frees a message's prefetch slot only once Redis has taken its acknowledgement. If
        # that fails it logs and goes on, with the slot gone for good. Nudges need no such record.
        "ack_emulation": False,
    }
else:
    CELERY_BROKER_URL = "folder://localhost"
    CELERY_BROKER_TRANSPORT = "tecweb.ops.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {"folder": str(TECWEB_HOME / "broker")}

# Named after the database, so that installations can share one Redis.
_database = "/".join(str(DATABASES["default"].get(part)) for part in ("HOST", "PORT", "NAME"))
CELERY_TASK_DEFAULT_QUEUE = f"tecweb-{hashlib.sha256(_database.encode()).hexdigest()[:12]}"
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CHANNEL_ERROR_RETRY = True
CELERY_DB_REUSE_MAX = 1000
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 2_000_000  # kB; a process above it is replaced between tasks.
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_PROC_ALIVE_TIMEOUT = 60

_log_level = environment.choice("TECWEB_LOG_LEVEL", "info", ("debug", "info", "warning", "error"))
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "filters": {"subject": {"()": "tecweb.runs.queue.logs.SubjectFilter"}},
    "formatters": {"line": {"format": "%(asctime)s %(levelname)s %(subject)s%(message)s"}},
    "handlers": {
        "console": {"class": "logging.StreamHandler", "filters": ["subject"], "formatter": "line"}
    },
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "tecweb": {"level": _log_level.upper()},
    },
}
