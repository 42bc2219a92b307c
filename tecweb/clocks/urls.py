from django.urls import path

from tecweb.clocks import views

app_name = "clocks"
urlpatterns = [
    path("clocks/", views.overview, name="overview"),
    path("clocks/days/<int:pk>/", views.day, name="day"),
    path("clocks/predictions/<int:pk>/", views.prediction, name="prediction"),
    path("clocks/predictions/<int:pk>/<slug:name>/", views.satellite, name="satellite"),
    path("clocks/live/<slug:name>/", views.stream, name="stream"),
]
