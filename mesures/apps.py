from django.apps import AppConfig


class MesuresConfig(AppConfig):
    name = "mesures"
    verbose_name = "Mesures"

    def ready(self) -> None:
        from points.views import tabs

        tabs.register(tabs.Tab("consommation", "Consommation", "mesures:point"))
        tabs.register(tabs.Tab("collectes", "Collectes", "mesures:collectes", "cloud-download"))
