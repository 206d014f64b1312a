"""Which stored SOAP bodies a user may read. They hold the same data as the pages, so the same
rule applies: an authorisation valid now, from the same occupant."""

from dataclasses import dataclass
from http import HTTPStatus

from lxml import etree

from points import access
from points.models import Autorisation, Portee
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.audit.models import Echange
from portal.soap import sge, xml

ERASED = "Ce message a été effacé avec les données du client."
NOT_KEPT = "Le contenu de cette réponse n’est pas, ou plus, conservé."
PROTECTED = (
    "Ce message contient des données du client. Le lire demande une autorisation en cours "
    "de validité, et le droit de s’en servir."
)


@dataclass(frozen=True)
class Body:
    titre: str
    xml: str = ""
    absence: str = ""


def read(*, user: User, echange: Echange) -> list[Body]:
    """The request and the reply, or why each is withheld. Journals a read of protected ones."""
    user.require(Droit.LIRE_JOURNAL)
    if not echange.requete:
        return [Body("Requête", absence=ERASED), Body("Réponse", absence=ERASED)]
    # What goes to Enedis is a PRM, dates and the consent flag; its faults are a code and a label.
    is_sge = echange.operateur == sge.OPERATOR
    is_fault = echange.statut_http == HTTPStatus.INTERNAL_SERVER_ERROR
    messages = [
        ("Requête", echange.requete, not is_sge),
        ("Réponse", echange.reponse, not (is_sge and is_fault)),
    ]
    autorisation = None
    if any(text and protected for _, text, protected in messages):
        autorisation = _covering(user, echange)
    if autorisation:
        entry = echange.evenement
        journal.record(
            "echange.lu",
            user=user,
            point=entry.point,
            autorisation_id=autorisation.pk,
            objet=echange,
        )
    return [
        _body(titre, text, withheld=protected and not autorisation)
        for titre, text, protected in messages
    ]


def _body(titre: str, text: str, *, withheld: bool) -> Body:
    if not text:
        return Body(titre, absence=NOT_KEPT)
    if withheld:
        return Body(titre, absence=PROTECTED)
    try:
        envelope = xml.parse_envelope(text.encode())
    except xml.NotAnEnvelope:
        return Body(titre, text)
    etree.indent(envelope)
    return Body(titre, etree.tostring(envelope, encoding="unicode"))


def _covering(user: User, echange: Echange) -> Autorisation | None:
    entry = echange.evenement
    if entry.autorisation_id is None:
        # Enedis tells a point's own supplier everything, consent or not.
        if echange.operateur != sge.OPERATOR or "Mesures" in echange.operation:
            return None
        current = access.find(user, entry.point, Portee.DONNEES_CONTRACTUELLES)
        moved_in_by = paris.day_of(entry.horodatage)
    else:
        used = Autorisation.objects.filter(pk=entry.autorisation_id).first()
        if used is None:
            return None
        current = access.find(user, entry.point, Portee(entry.portee))
        moved_in_by = used.titulaire_depuis
    return current if access.describes_holder(current, moved_in_by) else None
