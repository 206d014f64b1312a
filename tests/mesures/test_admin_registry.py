from django.contrib import admin
from django.urls import reverse

from mesures.models import Releve, Troncon, Valeur


def test_admin_still_lists_the_models_that_register_refuses(client, administrateur):
    """They are put in a private attribute of Django's, which an upgrade could rename."""
    client.force_login(administrateur)
    for model in (Troncon, Valeur, Releve):
        assert admin.site.is_registered(model)
        assert (
            client.get(reverse(f"admin:mesures_{model._meta.model_name}_changelist")).status_code
            == 200
        )
