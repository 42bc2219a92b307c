from django.urls import path

from tecweb.baselines import views

app_name = "baselines"
urlpatterns = [path("baselines/days/<int:pk>/", views.day, name="day")]
