from django.apps import AppConfig


class RunsConfig(AppConfig):
    name = "tecweb.runs"

    def ready(self) -> None:
        from tecweb.runs import demos, jobs, signals

        jobs.register_job(demos.JOB, demos.load_demo)
        signals.run_finished.connect(demos.publish_if_demo)
