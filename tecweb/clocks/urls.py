from django.urls import path

from tecweb.clocks.views import pages

app_name = "clocks"
urlpatterns = [
    path("clocks/", pages.overview, name="overview"),
    path("clocks/days/<int:pk>/", pages.day, name="day"),
    path("clocks/predictions/<int:pk>/", pages.prediction, name="prediction"),
    path("clocks/predictions/<int:pk>/<slug:name>/", pages.satellite, name="satellite"),
    path("clocks/live/<slug:name>/", pages.stream, name="stream"),
]
