from django.urls import path

from tecweb.runs.views import decisions, receivers, runs, submit

app_name = "runs"
urlpatterns = [
    path("runs/", runs.run_list, name="list"),
    path("runs/new/", submit.create, name="create"),
    path("runs/preview/<int:dataset_pk>/<slug:kind>/", submit.preview, name="preview"),
    path("runs/compare/", runs.compare, name="compare"),
    path("runs/<int:pk>/", runs.detail, name="detail"),
    path("runs/<int:pk>/progress/", runs.progress, name="progress"),
    path("runs/<int:pk>/days/", runs.days, name="days"),
    path("runs/<int:pk>/log/", runs.log, name="log"),
    path("runs/<int:pk>/provenance/", runs.provenance, name="provenance"),
    path("runs/<int:pk>/again/", submit.again, name="again"),
    path("runs/<int:pk>/publish/", decisions.publish, name="publish"),
    path("runs/<int:pk>/delete/", decisions.delete, name="delete"),
    *(
        path(f"runs/<int:pk>/{action}/", runs.perform_action, {"action": action}, name=action)
        for action in runs.ACTIONS
    ),
    path("receivers/", receivers.receiver_list, name="receivers"),
    path("receivers/<int:pk>/", receivers.receiver, name="receiver"),
    path(
        "hardware-changes/<int:pk>/delete/", receivers.delete_hardware_change, name="delete_change"
    ),
]
