"""What a user can ask about a point's access services."""

import datetime as dt
from collections.abc import Iterable, Mapping

from django.core.exceptions import ValidationError
from django.db import transaction

from mesures import regles, types_service
from mesures.models import Besoin, ServiceAcces
from mesures.series import Sens
from mesures.services.acces import besoins, mirror
from mesures.services.collectes import require_collector
from mesures.types_service import BRUTE, CORRIGEE, Publications, TypeService, label, portee_of
from points import access
from points.models import Autorisation, Point, Portee
from points.selectors.profil import profil
from portal import paris
from portal.accounts.models import User
from portal.audit import journal
from portal.errors import Conflict
from portal.jobs.models import Job, Queue
from portal.locks import try_lock
from portal.soap import sge
from portal.soap.transport import Trace

Frequences = Mapping[str, str]


@transaction.atomic
def commander(
    *,
    user: User,
    point: Point,
    types: Iterable[str],
    fin: dt.date | None = None,
    sens: str = "",
    publications: Frequences | None = None,
    publications_corrigees: Frequences | None = None,
    queue: Queue = Queue.INTERACTIVE,
) -> Job:
    """Has these services run until `fin`, or for as long as the authorisation.

    One that already runs is adopted, and extended if need be. `publications` gives the frequency
    of a type's files, or "" for none; a type that it leaves out keeps what it has.
    """
    require_collector(user, point)
    types = _in_order(types)
    autorisations = {type: access.require(user, point.prm, portee_of(type)) for type in types}
    sge.require_contract()
    known = profil(point)
    small = regles.is_small(known)
    if refusal := regles.point_refusal(known):
        raise refusal
    if TypeService.PMAX in types and small is False:
        reason = "Les puissances maximales n’existent que pour les points de 36 kVA ou moins."
        raise regles.refusal("SGT4N8", reason)
    wishes = _wishes(types, publications, publications_corrigees, small)
    avis = [note for each in autorisations.values() if (note := _check_end(fin, each))]
    sens = sens or regles.sens_of(known) or Sens.SOUTIRAGE.value

    Point.objects.select_for_update(no_key=True).get(pk=point.pk)
    needs = []
    for type, autorisation in autorisations.items():
        besoin, _ = Besoin.objects.open().get_or_create(
            {"user": user}, prm=point.prm, sens=sens, type=type, organisation=user.organisation
        )
        besoin.user, besoin.autorisation = user, autorisation
        besoin.fin_choisie = fin if fin and fin < autorisation.expire_le else None
        besoin.publications |= wishes[type]
        besoin.save(update_fields=["user", "autorisation", "fin_choisie", "publications"])
        needs.append(besoin)
    job = besoins.queue_order(
        needs, user=user, libelle=_title("Commande", types), queue=queue, avis=dict.fromkeys(avis)
    )
    _record("service.commande", user, point, job, types)
    return job


@transaction.atomic
def modifier_options(
    *,
    user: User,
    point: Point,
    publications: Frequences | None = None,
    publications_corrigees: Frequences | None = None,
    queue: Queue = Queue.INTERACTIVE,
) -> Job:
    """Changes the files of services that the user's organisation already has."""
    require_collector(user, point)
    types = _in_order([*(publications or {}), *(publications_corrigees or {})], "publications")
    for type in types:
        access.require(user, point.prm, portee_of(type))
    sge.require_contract()
    wishes = _wishes(types, publications, publications_corrigees, regles.is_small(profil(point)))
    ours = Besoin.objects.open().filter(prm=point.prm, organisation=user.organisation_id)
    needs = list(ours.filter(type__in=types).select_for_update())
    if missing := [type for type in types if all(each.type != type for each in needs)]:
        message = f"Commandez d’abord le service « {label(missing[0])} » sur ce point."
        raise Conflict(message, code="service_absent")
    for besoin in needs:
        besoin.publications |= wishes[besoin.type]
        besoin.save(update_fields=["publications"])
    job = besoins.queue_order(needs, user=user, libelle=_title("Fichiers", types), queue=queue)
    _record("service.modifie", user, point, job, types)
    return job


@transaction.atomic
def arreter(*, user: User, point: Point, types: Iterable[str]) -> Job:
    """Ends the organisation's need. The service stops unless another organisation has it too.

    Staff may also stop a service of the contract that was not ordered through the portal.
    """
    require_collector(user, point)
    types = _in_order(types)
    sge.require_contract()
    Point.objects.select_for_update(no_key=True).get(pk=point.pk)
    needed = Besoin.objects.open().filter(prm=point.prm, type__in=types)
    for besoin in needed.filter(organisation=user.organisation_id):
        besoins.close(besoin, "Arrêt demandé.", cause="demande", user=user)
    avis = []
    if not user.est_partenaire:
        running = ServiceAcces.objects.running().filter(prm=point.prm, type__in=types)
        running.filter(responsable=None).update(responsable=user)
        avis = [
            f"Le service « {label(type)} » continue pour un partenaire, sous son autorisation."
            for type in needed.values_list("type", flat=True).distinct()
        ]
    job = besoins.queue_upkeep(
        point.prm, user=user, libelle=_title("Arrêt", types), queue=Queue.INTERACTIVE, avis=avis
    )
    _record("service.arret_demande", user, point, job, types)
    return job


def actualiser(*, user: User, point: Point) -> None:
    """Lists the services at Enedis now. Never call it inside a transaction."""
    require_collector(user, point)
    if user.est_partenaire and not access.find(user, point.prm, Portee.COURBE):
        access.require(user, point.prm, Portee.MESURES)
    sge.require_contract()
    with try_lock(besoins.lock_name(point.prm)) as ours:
        if not ours:
            message = "Une commande est en cours sur ce point : la liste suivra d’elle-même."
            raise Conflict(message, code="commande_en_cours")
        mirror.refresh(Trace(user, point.prm))


def _in_order(types: Iterable[str], field: str = "types") -> list[str]:
    asked = set(types)
    if not asked or not asked <= set(TypeService.values):
        message = f"Choisissez au moins un service parmi {', '.join(TypeService.values)}."
        raise ValidationError({field: ValidationError(message, code="type_invalide")})
    return [type for type in TypeService.values if type in asked]


def _wishes(
    types: list[str], raw: Frequences | None, corrected: Frequences | None, small: bool | None
) -> dict[str, Publications]:
    wishes: dict[str, Publications] = {type: {} for type in types}
    for nature, frequences in ((BRUTE, raw), (CORRIGEE, corrected)):
        for type, frequence in (frequences or {}).items():
            if type not in wishes:
                message = f"{type} n’est pas parmi les services demandés."
                raise ValidationError({"publications": ValidationError(message, code="invalid")})
            wishes[type][nature] = frequence
    for type, wish in wishes.items():
        types_service.check_publications(type, wish, small)
    return wishes


def _check_end(fin: dt.date | None, autorisation: Autorisation) -> str:
    """Refuses an end that has come, and says so if the service will end sooner than asked."""
    today, last = paris.today(), autorisation.expire_le
    if fin and fin <= today:
        message = "Le service doit finir demain au plus tôt."
        raise ValidationError({"fin": ValidationError(message, code="fin_passee")})
    if last <= today:
        message = "L’autorisation expire ce soir : renouvelez-la avant de commander un service."
        raise Conflict(message, code="autorisation_trop_courte")
    if fin and (fin - last).days > 1:
        return f"Le service finira le {last:%d/%m/%Y}, avec l’autorisation du client."
    return ""


def _title(action: str, types: list[str]) -> str:
    return f"{action} : {', '.join(label(type).lower() for type in types)}"


def _record(action: str, user: User, point: Point, job: Job, types: list[str]) -> None:
    journal.record(action, user=user, point=point.prm, objet=job, details={"types": types})
