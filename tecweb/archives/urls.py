from django.urls import path

from tecweb.archives import views

app_name = "archives"
urlpatterns = [
    path("datasets/<int:pk>/fetch/", views.fetch, name="fetch"),
    path("datasets/<int:pk>/fetch/progress/", views.fetch_progress, name="fetch_progress"),
    path("datasets/<int:pk>/fetch/cancel/", views.cancel_fetch, name="cancel_fetch"),
    path("schedules/", views.schedule_list, name="list"),
    path("schedules/new/", views.create, name="create"),
    path("schedules/sources/", views.sources, name="sources"),
    path("schedules/<int:pk>/", views.detail, name="detail"),
    path("schedules/<int:pk>/edit/", views.edit, name="edit"),
    path("schedules/<int:pk>/check/", views.check_now, name="check"),
    path("schedules/<int:pk>/pause/", views.set_paused, {"paused": True}, name="pause"),
    path("schedules/<int:pk>/resume/", views.set_paused, {"paused": False}, name="resume"),
    path("schedules/<int:pk>/delete/", views.delete, name="delete"),
]
