from typing import Any

from django import template

from portal.accounts.models import Jeton, Organisation
from portal.webhooks.models import Abonnement

register = template.Library()
SHOWN = 50


@register.inclusion_tag("desk/partenaires/integration.html")
def integration(organisation: Organisation) -> dict[str, Any]:
    """An organisation's accounts, tokens and webhooks, for its page in admin."""
    jetons = Jeton.objects.filter(user__organisation=organisation, revoque_le=None)
    return {
        "organisation": organisation,
        "comptes": organisation.membres.order_by("-is_active", "username")[:SHOWN],
        "jetons": jetons.select_related("user").order_by("-pk")[:SHOWN],
        "abonnements": Abonnement.objects.filter(organisation=organisation).order_by("pk"),
    }
