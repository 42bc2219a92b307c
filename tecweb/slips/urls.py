from django.urls import path

from tecweb.slips import views

app_name = "slips"
urlpatterns = [path("slips/days/<int:pk>/", views.day, name="day")]
