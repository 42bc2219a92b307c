from django.apps import AppConfig


class BaselinesConfig(AppConfig):
    name = "tecweb.baselines"

    def ready(self) -> None:
        from tecweb.runs.kinds import register
        from tecweb.baselines.kind import KIND

        register(KIND)
