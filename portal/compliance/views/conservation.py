"""Retention's dry run, and the export and erasure of one customer."""

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_safe

from points.selectors.clients import add_ids, doublons, noter_lecture
from portal import paris
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.compliance import archive, customer_export, customers, retention
from portal.jobs.models import Job

SHOWN = 50


@require_http_methods(["GET", "HEAD", "POST"])
@requires(Droit.GERER_DONNEES_CLIENT)
def conservation(request: PageRequest) -> HttpResponse:
    if request.method == "POST":
        return redirect(f"{request.path}?tache={retention.start(user=request.user).pk}")
    typed = "".join(filter(str.isprintable, request.GET.get("client", "")[:200]))
    clients = list(customers.search(user=request.user, typed=typed)[:SHOWN])
    add_ids(clients)
    noter_lecture(request.user, clients)
    _, demandes = customers.look_for(user=request.user, typed=typed)
    ours = Job.objects.filter(kind__in=[customers.KIND, retention.KIND])
    context = {
        "typed": typed,
        "clients": clients,
        "demandes": demandes.filter(fiche_client=None)[:SHOWN],
        "shown": SHOWN,
        "job": ours.filter(pk__in=_ids(request.GET, "tache")).first(),
        "due": retention.dry_run(),
        "data_days": settings.RETENTION_DATA_DAYS,
        "proof_days": settings.RETENTION_PROOF_DAYS,
        "dry_run_only": settings.RETENTION_DRY_RUN,
    }
    return render(request, "compliance/conservation.html", context)


@require_safe
@requires(Droit.GERER_DONNEES_CLIENT)
def simulation(request: PageRequest) -> HttpResponse:
    context = {
        "due": retention.dry_run(),
        "plans": [retention.plan(point) for point in retention.due_points()[:SHOWN]],
        "demandes": retention.due_demandes().order_by("pk")[:SHOWN],
        "autorisations": retention.due_proofs().order_by("pk")[:SHOWN],
        "shown": SHOWN,
    }
    return render(request, "compliance/simulation.html", context)


class EraseForm(forms.Form):
    preuves = forms.BooleanField(
        label="Effacer aussi les autorisations qui prouvent des appels passés",
        help_text="Vous ne pourrez plus justifier ces appels auprès d’Enedis ou de GRDF.",
        required=False,
    )
    confirmation = forms.BooleanField(
        label="Je sais que cet effacement est définitif",
        error_messages={"required": "Cochez cette case pour effacer."},
    )


@require_http_methods(["GET", "HEAD", "POST"])
@requires(Droit.GERER_DONNEES_CLIENT)
def client(request: PageRequest) -> HttpResponseBase:
    user = request.user
    try:
        customer = customers.gather(
            user=user,
            client_ids=_ids(request.GET, "client"),
            autorisation_ids=_ids(request.GET, "autorisation"),
            demande_ids=_ids(request.GET, "demande"),
        )
    except ValidationError as error:
        messages.warning(request, error.message)
        return redirect("compliance:conservation")
    if "exporter" in request.POST:
        members = customer_export.export(user=user, customer=customer)
        return archive.download(f"donnees-client-{paris.today()}", members)
    form = EraseForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        job = customers.erase(
            user=user, customer=customer, with_proofs=form.cleaned_data["preuves"]
        )
        return redirect(job.url)
    plans = customer.shared()
    alike = [other.client for plan in plans for other in plan.sharing]
    alike += [other for each in customer.clients for other in doublons(each)]
    context = {
        "customer": customer,
        "plans": plans,
        "sharing": [other for other in dict.fromkeys(alike) if other not in customer.clients],
        "form": form,
        "proof_days": settings.RETENTION_PROOF_DAYS,
    }
    return render(request, "compliance/client.html", context)


def _ids(query: QueryDict, name: str) -> list[int]:
    return [int(each) for each in query.getlist(name) if each.isdecimal() and len(each) < 19]
