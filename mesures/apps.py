from django.apps import AppConfig


class MesuresConfig(AppConfig):
    name = "mesures"
    verbose_name = "Mesures"

    def ready(self) -> None:
        from mesures.services import devis
        from mesures.services.acces import upkeep
        from points.signals import autorisation_changee, devis_demande
        from points.views import tabs
        from portal.accounts.roles import Droit

        autorisation_changee.connect(upkeep.on_autorisation_change)
        devis_demande.connect(devis.start)
        tabs.register(tabs.Tab("consommation", "Consommation", "mesures:point"))
        tabs.register(tabs.Tab("facturation", "Facturation", "mesures:facturation", "receipt-text"))
        tabs.register(tabs.Tab("services", "Services", "mesures:services", "radio-tower"))
        tabs.register(
            tabs.Tab("turpe", "TURPE", "mesures:turpe", "euro", Droit.UTILISER_AUTORISATION)
        )
        tabs.register(tabs.Tab("collectes", "Collectes", "mesures:collectes", "cloud-download"))
