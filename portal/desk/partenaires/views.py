from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from portal.accounts.guards import PageRequest
from portal.desk.partenaires import services
from portal.desk.partenaires.forms import PartenaireForm
from portal.webhooks.models import Abonnement, Event


@never_cache
@require_http_methods(["GET", "POST"])
def accueillir(request: PageRequest) -> HttpResponse:
    """The secrets are in this answer alone: a redirect would leave them in a session."""
    services.require_admin(request.user)
    form = PartenaireForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            accueil = services.accueillir(user=request.user, **form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error.messages)
        else:
            sealed = accueil.abonnement.secret if accueil.abonnement else None
            context = {"accueil": accueil, "secret": sealed.reveal() if sealed else None}
            return render(request, "desk/partenaires/accueilli.html", context)
    return render(request, "desk/partenaires/accueillir.html", {"form": form})


@require_http_methods(["GET", "POST"])
def essai(request: PageRequest, pk: int) -> HttpResponse:
    """How the latest test delivery went. A POST sends another."""
    services.require_admin(request.user)
    abonnement = get_object_or_404(Abonnement, pk=pk)
    if request.method == "POST":
        services.essayer(abonnement=abonnement, user=request.user)
        return redirect(request.path)
    livraison = abonnement.livraisons.filter(type=Event.ESSAI).order_by("pk").last()
    context = {
        "abonnement": abonnement,
        "livraison": livraison,
        "essai": livraison and livraison.essais.last(),
    }
    return render(request, "desk/partenaires/essai.html", context)
