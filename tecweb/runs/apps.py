from django.apps import AppConfig


class RunsConfig(AppConfig):
    name = "tecweb.runs"

    def ready(self) -> None:
        from tecweb.runs import dataset_hooks, demos, jobs, signals

        dataset_hooks.connect()
        jobs.register_job(demos.JOB, demos.load_demo)
        signals.run_finished.connect(demos.publish_if_demo)
