from django.apps import AppConfig


class SoapConfig(AppConfig):
    name = "portal.soap"
    verbose_name = "Opérateurs"
