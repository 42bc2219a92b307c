from django.apps import AppConfig


class SlipsConfig(AppConfig):
    name = "tecweb.slips"

    def ready(self) -> None:
        from tecweb.runs.kinds import register
        from tecweb.slips.kind import KIND

        register(KIND)
