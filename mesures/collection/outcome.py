"""Settles how a collection ended, and announces it."""

from mesures import regles
from mesures.lacunes import Lacune, Motif
from mesures.models import Nature, Suivi, Volet
from mesures.models.collecte import volets_of
from mesures.series import TypeMesure
from mesures.sge.query import RefusedReply
from points.selectors.profil import profil
from portal import paris
from portal.audit import journal
from portal.errors import AutorisationRequired
from portal.jobs.models import Etat, Job
from portal.soap.errors import PeriodNotAllowed, Refusal, TryLater
from portal.webhooks.events import Event, emit

ERROR_CODES: dict[str, str] = {
    Motif.HORS_PERIODE: PeriodNotAllowed.code,
    Motif.REFUS: Refusal.code,
    Motif.REPONSE_REFUSEE: RefusedReply.code,
    Motif.INDISPONIBLE: TryLater.code,
    Motif.SANS_AUTORISATION: AutorisationRequired.code,
}
CURVE_SWITCHED_OFF = (
    "Enedis n’a aucune courbe sur cette période. Un compteur Linky ne la transmet que si sa "
    "collecte a été activée, par un service d’accès CDC ou par le client dans son espace Enedis."
)


def close(job: Job) -> None:
    volets = volets_of(job=job.pk)
    if not volets:
        return
    collecte = volets[0].collecte
    failures = [lacune for volet in volets for lacune in volet.lacunes if lacune.est_echec]
    for volet in volets:
        if volet.reste:
            volet.give_up(Motif.INTERROMPU)
            volet.save()
    if job.etat == Etat.TERMINEE and failures:
        _blame(job, failures[0])
    if job.etat == Etat.ECHOUEE and any(v.jours_obtenus or v.jours_deja_complets for v in volets):
        job.etat = Etat.PARTIELLE
    if any(map(_is_empty_curve, volets)) and regles.is_small(profil(collecte.point)):
        collecte.notify(CURVE_SWITCHED_OFF)
    if job.etat == Etat.TERMINEE and collecte.nature != Nature.PERIODE:
        followed = Suivi.objects.filter(point=collecte.point, organisation=job.organisation_id)
        followed.update(a_jour_le=paris.day_of(job.cree_le))

    prm, etat = collecte.point.prm, str(job.etat)
    details = {"etat": etat, "valeurs": sum(volet.valeurs_recues for volet in volets)}
    journal.record("collecte.terminee", user=job.user, point=prm, objet=collecte, details=details)
    emit(
        Event.COLLECTE_TERMINEE,
        organisation_ids=[job.organisation_id],
        data={"collecte": collecte.pk, "prm": prm, "etat": etat},
    )


def _blame(job: Job, lacune: Lacune) -> None:
    job.etat, job.message = Etat.ECHOUEE, lacune.message
    job.erreur_code, job.code_operateur = ERROR_CODES[lacune.motif], lacune.code[:40]


def _is_empty_curve(volet: Volet) -> bool:
    nothing = not volet.jours_obtenus and not volet.jours_deja_complets
    motifs = {lacune.motif for lacune in volet.lacunes}
    return volet.type == TypeMesure.COURBE and nothing and motifs == {Motif.VIDE}
