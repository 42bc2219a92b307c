from django.urls import path

from tecweb.slices import views
from tecweb.slices.hapi import views as hapi

app_name = "slices"
urlpatterns = [
    path("links/", views.form, name="form"),
    path("links/count/", views.count, name="count"),
    path("cite/<str:identifier>", views.cited, name="cited"),
    path("hapi/", hapi.landing, name="hapi"),
    path("hapi/<path:name>", hapi.endpoint),
]
