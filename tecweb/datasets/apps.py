from django.apps import AppConfig


class DatasetsConfig(AppConfig):
    name = "tecweb.datasets"

    def ready(self) -> None:
        from tecweb.datasets import folders
        from tecweb.runs.jobs import register_job

        register_job(folders.JOB, folders.import_folder)
