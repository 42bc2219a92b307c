from django.urls import path

from tecweb.publisher import views

app_name = "publisher"
urlpatterns = [path("publisher/", views.edit, name="edit")]
