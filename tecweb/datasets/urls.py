from django.urls import path

from tecweb.datasets import renaming, views

app_name = "datasets"
urlpatterns = [
    path("datasets/", views.dataset_list, name="list"),
    path("datasets/new/", views.create, name="create"),
    path("datasets/<int:pk>/", views.detail, name="detail"),
    path("datasets/<int:pk>/edit/", views.edit, name="edit"),
    path("datasets/<int:pk>/delete/", views.delete, name="delete"),
    path("datasets/<int:pk>/upload/", views.upload, name="upload"),
    path("datasets/<int:pk>/files/", views.files, name="files"),
    path("datasets/<int:pk>/files/name/", views.name_files, name="name_files"),
    path("datasets/<int:pk>/files/<int:file_pk>/remove/", views.remove_file, name="remove_file"),
    path("datasets/<int:pk>/unused/clear/", views.clear_unused, name="clear_unused"),
    path("receivers/<int:pk>/delete/", views.delete_receiver, name="delete_receiver"),
    path("receivers/<int:pk>/rename/", renaming.rename, name="rename_receiver"),
    path("receivers/<int:pk>/forget-name/", renaming.forget_name, name="forget_name"),
    path("files/<int:pk>/", views.download, name="download"),
]
