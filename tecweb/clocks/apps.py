from datetime import timedelta

from django.apps import AppConfig
from django.db.models.signals import m2m_changed


class ClocksConfig(AppConfig):
    name = "tecweb.clocks"

    def ready(self) -> None:
        from tecweb.clocks.kind import KIND
        from tecweb.clocks.services import scoring
        from tecweb.datasets.models import Dataset
        from tecweb.runs.jobs import register_job
        from tecweb.runs.kinds import register

        register(KIND)
        # The period catches a file that arrives while the job is running.
        register_job(scoring.SCORING_JOB, scoring.score_again, every=timedelta(minutes=10))
        m2m_changed.connect(scoring.on_files_added, sender=Dataset.files.through)
