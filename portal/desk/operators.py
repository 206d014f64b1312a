"""Whether Enedis and GRDF can be called, from what the portal already knows. Calls nobody."""

import datetime as dt
from dataclasses import dataclass

from demandes.omega import calls as omega
from portal import paris
from portal.soap import certificate, sge
from portal.soap.endpoint import Endpoint
from portal.soap.models import Liaison
from portal.ui import french

CERTIFICATE_NOTICE = dt.timedelta(days=60)


@dataclass(frozen=True)
class Health:
    name: str
    icon: str
    label: str
    tone: str
    details: list[str]


def health(now: dt.datetime) -> list[Health]:
    liaisons = Liaison.objects.in_bulk()
    operators = [("Enedis", "zap", sge), ("GRDF", "flame", omega)]
    found = []
    for name, icon, client in operators:
        if problem := client.problem():
            concerns = [("Non configuré", "neutral", problem)]
        else:
            checks = [_calls(liaisons.get(client.OPERATOR)), _certificate(client.endpoint(), now)]
            concerns = sorted(filter(None, checks), key=lambda concern: concern[1] != "danger")
        label, tone = concerns[0][:2] if concerns else ("Aucun incident", "success")
        found.append(Health(name, icon, label, tone, [concern[2] for concern in concerns]))
    return found


def _calls(liaison: Liaison | None) -> tuple[str, str, str] | None:
    if liaison is None:
        return None
    since = f"depuis le {french.format_moment(liaison.depuis)} ({liaison.dernier_code})"
    if liaison.reprise_le:
        return "Indisponible", "danger", f"Sans réponse {since}. Les tâches reprendront seules."
    return "Perturbé", "warning", f"Appels en échec {since}."


def _certificate(endpoint: Endpoint, now: dt.datetime) -> tuple[str, str, str] | None:
    if not endpoint.cert_file:
        return None
    try:
        chain = certificate.chain(endpoint)
    except certificate.Unusable:
        return "Certificat illisible", "danger", "Le certificat client n’a pas pu être lu."
    end = min(each.not_valid_after_utc for each in chain)
    day = french.format_day(end)
    if end <= now:
        return "Certificat expiré", "danger", f"Le certificat client a expiré le {day}."
    if end - now > CERTIFICATE_NOTICE:
        return None
    left = french.counted((paris.day_of(end) - paris.day_of(now)).days, "jour")
    return "À renouveler", "warning", f"Le certificat client expire le {day}, dans {left}."
