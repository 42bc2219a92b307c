from django.urls import include, path

from tecweb.accounts.access import Role, requires
from tecweb.api import api, app_modules
from tecweb.ops import health
from tecweb.runs.views.home import home
from tecweb.web import views
from tecweb.web.help import views as help_views

for_anyone, for_visitors = requires(Role.ANYONE), requires(Role.VISITOR)

urlpatterns = [
    path("", home, name="home"),
    path("healthz", for_anyone(health.healthz), name="healthz"),
    path("favicon.ico", for_anyone(views.favicon)),
    path("help/", for_visitors(help_views.page), name="help"),
    path("help/<slug:name>/", for_visitors(help_views.page), name="help"),
    path("help/files/<path:path>", for_visitors(help_views.file)),
    path("api/v1/", for_anyone(views.api_root)),
    path("api/v1/docs", for_visitors(views.api_page), {"api": api}, name="api_docs"),
    path("api/v1/openapi.json", for_anyone(views.openapi), {"api": api}, name="openapi"),
    path("api/v1/", api.urls),
    *(path("", include(module)) for module in app_modules("urls")),
]

handler400 = views.bad_request
handler403 = views.forbidden
handler404 = views.not_found
handler500 = views.server_error
