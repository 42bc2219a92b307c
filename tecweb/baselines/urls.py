from django.urls import path

from tecweb.baselines import views

app_name = "baselines"
urlpatterns = [
    path("baselines/", views.network_list, name="list"),
    path("baselines/days/<int:pk>/", views.day, name="day"),
]
