"""What has come of a bulk order, and what is missing."""

from collections import Counter, defaultdict
from typing import Any

from django.db.models import Case, Count, Exists, OuterRef, Q, QuerySet, Value, When
from django.utils import timezone

from mesures.models import Affaire, Commande, EtatAffaire, EtatLigne, Fichier, LigneCommande
from points import access
from points.models import Client, Point, Portee
from portal.accounts.models import User
from portal.jobs.models import OPEN


def with_etat(lignes: QuerySet[LigneCommande]) -> QuerySet[Any]:
    """Annotates each line with its state. It is missing once its affaire can bring no more."""
    final_report = Fichier.objects.filter(affaire=OuterRef("affaire"), flux="")
    # The report may be read before the files that came with it.
    still_loading = Fichier.objects.filter(job__etat__in=OPEN)
    hopeless = (
        Q(affaire__etat__in=[EtatAffaire.REFUSEE, EtatAffaire.ABANDONNEE])
        | Q(affaire__envoyee_le__lt=timezone.now() - Affaire.DELAI)
        | ~Q(motif="")
        | Q(Exists(final_report), ~Exists(still_loading))
    )
    etat = Case(
        When(recu_le__isnull=False, then=Value(EtatLigne.RECU.value)),
        When(affaire=None, then=Value(EtatLigne.ECARTE.value)),
        When(hopeless, then=Value(EtatLigne.MANQUANT.value)),
        default=Value(EtatLigne.ATTENDU.value),
    )
    return lignes.annotate(etat=etat)


def lignes(commande: Commande) -> QuerySet[Any]:
    return with_etat(commande.lignes.all())


def a_relancer(commande: Commande) -> QuerySet[Any]:
    unanswered = Q(etat=EtatLigne.ATTENDU, affaire__etat=EtatAffaire.INCERTAINE)
    return lignes(commande).filter(Q(etat=EtatLigne.MANQUANT) | unanswered).order_by("pk")


def count(commandes: list[Any]) -> None:
    """Gives each order `decompte`, its lines by state, and `par_affaire`, the same by affaire."""
    rows = with_etat(LigneCommande.objects.filter(commande__in=commandes))
    counted: dict[int, dict[int | None, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for row in rows.values("commande", "affaire", "etat").annotate(lignes=Count("pk")):
        counted[row["commande"]][row["affaire"]][row["etat"]] = row["lignes"]
    for commande in commandes:
        commande.par_affaire = counted[commande.pk]
        total: Counter[str] = sum(commande.par_affaire.values(), Counter())
        commande.decompte = {etat: total[etat] for etat in EtatLigne.values}


def affaires(commande: Any) -> list[Affaire]:
    """An order's affaires, each with `points` and `recus`. Call `count` on the order first."""
    found: list[Any] = list(commande.affaires.all())
    for affaire in found:
        lignes = commande.par_affaire[affaire.pk]
        affaire.points, affaire.recus = lignes.total(), lignes[EtatLigne.RECU]
    return found


def prms_of(user: User, client: Client) -> list[str]:
    """The points whose measures a customer's authorisations open today."""
    theirs = client.autorisations.values("pk")
    named = {
        prm
        for portee in (Portee.COURBE, Portee.MESURES)
        for prm in access.grants(user, portee)
        .filter(autorisation_id__in=theirs)
        .values_list("identifiant", flat=True)
    }
    # A PCE may have fourteen digits too: only a point looked up at Enedis is surely a PRM.
    return sorted(Point.objects.filter(prm__in=named).values_list("prm", flat=True))
