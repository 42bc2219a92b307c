from django.urls import path

from tecweb.runs import submit_views, views

app_name = "runs"
urlpatterns = [
    path("runs/", views.run_list, name="list"),
    path("runs/new/", submit_views.create, name="create"),
    path("runs/preview/<int:dataset_pk>/<slug:kind>/", submit_views.preview, name="preview"),
    path("runs/compare/", views.compare, name="compare"),
    path("runs/<int:pk>/", views.detail, name="detail"),
    path("runs/<int:pk>/progress/", views.progress, name="progress"),
    path("runs/<int:pk>/days/", views.days, name="days"),
    path("runs/<int:pk>/log/", views.log, name="log"),
    path("runs/<int:pk>/provenance/", views.provenance, name="provenance"),
    path("runs/<int:pk>/again/", submit_views.again, name="again"),
    *(
        path(f"runs/<int:pk>/{action}/", views.act, {"action": action}, name=action)
        for action in views.ACTIONS
    ),
]
