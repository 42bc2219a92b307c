from django.apps import AppConfig


class ArchivesConfig(AppConfig):
    name = "tecweb.archives"

    def ready(self) -> None:
        from tecweb.archives import schedules, services
        from tecweb.runs.jobs import register_job
        from tecweb.runs.signals import run_finished

        register_job(services.JOB, services.fetch_dataset)
        register_job(schedules.CHECK_JOB, schedules.check)
        register_job(
            schedules.TICK_JOB,
            schedules.start_due,
            schedules.TICK,
            lambda: schedules.due().exists(),
        )
        run_finished.connect(schedules.publish_if_asked)
