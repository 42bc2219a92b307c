from django.urls import include, path

from tecweb.accounts.access import Role, requires
from tecweb.api import api, app_modules
from tecweb.ops import health
from tecweb.web import views

urlpatterns = [
    path("", views.home, name="home"),
    path("healthz", requires(Role.ANYONE)(health.healthz), name="healthz"),
    path("favicon.ico", views.favicon),
    path("api/v1/", views.api_root),
    path("api/v1/docs", views.api_page, name="api_docs"),
    path("api/v1/openapi.json", views.openapi, name="openapi"),
    path("api/v1/", api.urls),
    *(path("", include(module)) for module in app_modules("urls")),
]

handler400 = views.bad_request
handler403 = views.forbidden
handler404 = views.not_found
handler500 = views.server_error
