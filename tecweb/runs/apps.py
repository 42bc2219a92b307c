from django.apps import AppConfig


class RunsConfig(AppConfig):
    name = "tecweb.runs"

    def ready(self) -> None:
        from tecweb.runs import demos, jobs

        jobs.register_job(demos.JOB, demos.load_demo)
