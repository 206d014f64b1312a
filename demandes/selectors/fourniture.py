"""Where a PCE stands: switching, already supplied, or neither."""

from collections.abc import Iterable

from django.db.models import OuterRef, QuerySet, Subquery

from demandes import etats
from demandes.etats import Etat
from demandes.models import Demande
from demandes.regles.bilan import Avertissement
from portal.accounts.models import Organisation, User
from portal.ui.french import format_day


def par_pce(user: User, pces: Iterable[str]) -> dict[str, Demande]:
    """For each PCE, the request to lead this user to: an open one, else the latest effective."""
    found = Demande.objects.visible_to(user).filter(pce__in=list(pces))
    rows = found.exclude(etat=Etat.ABANDONNEE).en_bref("organisation").order_by("date_effet", "pk")

    def weight(demande: Demande) -> int:
        if demande.etat in etats.ENGAGEES:
            return 3
        if demande.etat == Etat.EFFECTIVE:
            return 1
        # Another organisation's draft binds nobody, and must not stand in this user's way.
        return 2 if demande.organisation_id == user.organisation_id else 0

    return {each.pce: each for each in sorted(rows, key=weight) if weight(each)}


def effectives(organisation: Organisation, pces: Iterable[str]) -> dict[str, Demande]:
    """The latest effective switch of each PCE, among those that this organisation may know of."""
    return {each.pce: each for each in _effectives(pces) if _connue_de(each, organisation)}


def signalees(demandes: QuerySet[Demande]) -> QuerySet[Demande]:
    """Marks the rows whose PCE has an effective switch, so that `precharger` skips the others."""
    effective = Demande.objects.filter(pce=OuterRef("pce"), etat=Etat.EFFECTIVE)
    return demandes.annotate(effective_id=Subquery(effective.values("pk")[:1]))


def precharger(demandes: Iterable[Demande]) -> None:
    """Lets `de` answer for all these requests with one query."""
    drafts = [each for each in demandes if each.etat in etats.MODIFIABLES]
    pces = [each.pce for each in drafts if getattr(each, "effective_id", True)]
    found = list(_effectives(pces)) if pces else []
    for demande in drafts:
        demande.effectives_du_pce = [each for each in found if each.pce == demande.pce]


def de(demande: Demande) -> Demande | None:
    """The switch by which the supplier already has this request's PCE."""
    found = demande.effectives_du_pce
    if found is None:
        found = list(_effectives([demande.pce]))
    known = [each for each in found if _connue_de(each, demande.organisation)]
    return known[-1] if known else None


def avertissement(effective: Demande) -> Avertissement:
    depuis = f" depuis le {format_day(effective.date_effet)}" if effective.date_effet else ""
    message = (
        f"Ce PCE est déjà fourni{depuis} (demande n° {effective.pk}). "
        "Ne continuez que s’il est parti depuis chez un autre fournisseur."
    )
    return Avertissement("pce", "deja_fourni", message)


def _effectives(pces: Iterable[str]) -> QuerySet[Demande]:
    found = Demande.objects.filter(pce__in=list(pces), etat=Etat.EFFECTIVE)
    return found.only("pce", "organisation", "date_effet").order_by("date_effet", "pk")


def _connue_de(demande: Demande, organisation: Organisation) -> bool:
    return organisation.est_fournisseur or demande.organisation_id == organisation.pk
