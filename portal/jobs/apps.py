from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class JobsConfig(AppConfig):
    name = "portal.jobs"
    verbose_name = "Tâches de fond"

    def ready(self) -> None:
        autodiscover_modules("jobs")
