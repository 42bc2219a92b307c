from django.apps import AppConfig


class BaselinesConfig(AppConfig):
    name = "tecweb.baselines"

    def ready(self) -> None:
        from tecweb.baselines.kind import KIND
        from tecweb.runs.kinds import register

        register(KIND)
