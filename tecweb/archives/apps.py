from django.apps import AppConfig


class ArchivesConfig(AppConfig):
    name = "tecweb.archives"

    def ready(self) -> None:
        from tecweb.archives.services import fetches, folders, schedules
        from tecweb.datasets.signals import receiver_renaming
        from tecweb.runs.jobs import register_job
        from tecweb.runs.signals import run_finished

        register_job(folders.JOB, folders.import_folder)
        register_job(fetches.JOB, fetches.fetch_dataset)
        register_job(schedules.CHECK_JOB, schedules.check)
        register_job(
            schedules.TICK_JOB,
            schedules.start_due,
            schedules.TICK,
            lambda: schedules.due().exists(),
        )
        receiver_renaming.connect(schedules.follow_renaming)
        run_finished.connect(schedules.publish_if_asked)
