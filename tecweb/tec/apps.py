from django.apps import AppConfig
from django.db.models.signals import post_delete


class TecConfig(AppConfig):
    name = "tecweb.tec"
    verbose_name = "TEC"

    def ready(self) -> None:
        from tecweb.datasets.signals import receivers_merged
        from tecweb.runs import kinds, signals
        from tecweb.tec.kind import KIND
        from tecweb.tec.models import Product
        from tecweb.tec.services import receivers, versions

        kinds.register(KIND)
        signals.run_published.connect(versions.rank_run)
        receivers_merged.connect(receivers.rank_merged)
        post_delete.connect(versions.replace_deleted, Product)
