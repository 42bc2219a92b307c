from django.urls import path

from tecweb.archives.views import datasets, schedules

app_name = "archives"
urlpatterns = [
    path("datasets/<int:pk>/fetch/", datasets.fetch, name="fetch"),
    path("datasets/<int:pk>/fetch/progress/", datasets.fetch_progress, name="fetch_progress"),
    path("datasets/<int:pk>/fetch/cancel/", datasets.cancel_fetch, name="cancel_fetch"),
    path("datasets/<int:pk>/folder/", datasets.register_folder, name="register_folder"),
    path("schedules/", schedules.schedule_list, name="list"),
    path("schedules/new/", schedules.create, name="create"),
    path("schedules/sources/", schedules.sources, name="sources"),
    path("schedules/<int:pk>/", schedules.detail, name="detail"),
    path("schedules/<int:pk>/edit/", schedules.edit, name="edit"),
    path("schedules/<int:pk>/check/", schedules.check_now, name="check"),
    path("schedules/<int:pk>/pause/", schedules.set_paused, {"paused": True}, name="pause"),
    path("schedules/<int:pk>/resume/", schedules.set_paused, {"paused": False}, name="resume"),
    path("schedules/<int:pk>/delete/", schedules.delete, name="delete"),
]
