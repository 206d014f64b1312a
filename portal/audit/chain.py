"""The hash chain over the journal: link(n) = SHA-256(link(n - 1) + fingerprint n).

Each entry has a link. A call has two more, for its request and for its outcome.
Writers only queue a fingerprint. One sealer at a time chains those that have committed, so the
chain's order is the order of sealing: late commits and rolled-back ids need no special case.
"""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.db import connection, transaction

from portal.audit.models import Empreinte, EmpreinteEchange, Partie, Sceau
from portal.audit.triggers import FINGERPRINT, HAS_OUTCOME, OUTCOME_FINGERPRINT, REQUEST_FINGERPRINT

BATCH = 5_000
# Advisory locks share one space of keys: this one spells "seal".
SEALER_LOCK = 0x7365616C
_HEAD = re.compile(r"\b([0-9]{1,18})\s*:\s*([0-9a-f]{64})\b", re.IGNORECASE)

# The fingerprint, as it is now, of what the link `sceau` seals. Null if that is gone.
_PRESENT = f"""CASE sceau.partie
    WHEN 'entree' THEN
        (SELECT {FINGERPRINT} FROM audit_evenement entry WHERE entry.id = sceau.evenement_id)
    ELSE (
        SELECT CASE sceau.partie
            WHEN 'requete' THEN {REQUEST_FINGERPRINT} WHEN 'issue' THEN {OUTCOME_FINGERPRINT} END
        FROM audit_echange exchange WHERE exchange.evenement_id = sceau.evenement_id
    ) END
"""
_LINKS = f"""
    SELECT rang, evenement_id, partie, maillon, {_PRESENT}
    FROM audit_sceau sceau WHERE rang > %s ORDER BY rang LIMIT %s
"""
_SEALS_OF = f"""
    SELECT sceau.evenement_id, sceau.partie, sceau.rang, sceau.maillon, avant.maillon, {_PRESENT}
    FROM audit_sceau sceau LEFT JOIN audit_sceau avant ON avant.rang = sceau.rang - 1
    WHERE sceau.evenement_id = ANY (%s)
"""
_FIRST_STRAY = """
    SELECT min(id) FROM audit_evenement entry
    WHERE NOT EXISTS (SELECT FROM audit_sceau WHERE evenement_id = entry.id AND partie = 'entree')
        AND NOT EXISTS (SELECT FROM audit_empreinte WHERE evenement_id = entry.id)
"""
# Each part of an exchange that has content but neither a seal nor a fingerprint that waits.
_UNSEALED_CALLS = f"""
    SELECT exchange.evenement_id
    FROM audit_echange exchange, (VALUES ('requete'), ('issue')) part (partie)
    WHERE (part.partie = 'requete' OR {HAS_OUTCOME})
        AND NOT EXISTS (SELECT FROM audit_sceau
            WHERE evenement_id = exchange.evenement_id AND partie = part.partie)
        AND NOT EXISTS (SELECT FROM audit_empreinteechange
            WHERE evenement_id = exchange.evenement_id AND partie = part.partie)
"""
_NAMES = {
    Partie.ENTREE: "L’entrée",
    Partie.REQUETE: "La requête de l’appel",
    Partie.ISSUE: "L’issue ou la réponse de l’appel",
}


@dataclass(frozen=True)
class Head:
    """A point of the chain. Kept elsewhere, it vouches for everything up to its rank."""

    rang: int = 0
    maillon: bytes = bytes(32)

    def __str__(self) -> str:
        return f"{self.rang}:{self.maillon.hex()}"

    @classmethod
    def parse(cls, text: str) -> "Head":
        if found := _HEAD.search(text):
            return cls(int(found[1]), bytes.fromhex(found[2]))
        raise ValidationError(
            "Une tête de chaîne s’écrit « rang:empreinte », l’empreinte comptant 64 caractères."
        )

    def followed_by(self, fingerprint: bytes) -> "Head":
        return Head(self.rang + 1, hashlib.sha256(self.maillon + fingerprint).digest())


@dataclass(frozen=True)
class Seal:
    link: Head
    intact: bool


class Broken(Exception):
    """The first thing wrong with the journal, in French."""


def head() -> Head:
    last = Sceau.objects.order_by("rang").last()
    return Head(last.rang, bytes(last.maillon)) if last else Head()


def seals_of(ids: Sequence[int]) -> dict[int, Seal]:
    """Each of these entries that is sealed, checked against its own link and the one before.

    A call is intact only if its request and its outcome are too.
    """
    with connection.cursor() as cursor:
        cursor.execute(_SEALS_OF, [list(ids)])
        found = cursor.fetchall()
        cursor.execute(f"{_UNSEALED_CALLS} AND exchange.evenement_id = ANY (%s)", [list(ids)])
        altered = {evenement_id for (evenement_id,) in cursor.fetchall()}
    links = {}
    for evenement_id, partie, rang, maillon, before, fingerprint in found:
        link, previous = Head(rang, maillon), Head(rang - 1, before) if before else Head()
        if partie == Partie.ENTREE:
            links[evenement_id] = link
        if fingerprint is None or previous.followed_by(fingerprint) != link:
            altered.add(evenement_id)
    return {pk: Seal(link, pk not in altered) for pk, link in links.items()}


@transaction.atomic
def seal_batch() -> int:
    """Seals the oldest committed fingerprints that wait, and says how many there were."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s)", [SEALER_LOCK])
    entries = list(Empreinte.objects.order_by("pk").values_list("pk", "valeur")[:BATCH])
    calls = list(EmpreinteEchange.objects.order_by("pk")[:BATCH])
    waiting = [(pk, Partie.ENTREE.value, fingerprint) for pk, fingerprint in entries]
    waiting += [(exchange.evenement_id, exchange.partie, exchange.valeur) for exchange in calls]
    if not waiting:
        return 0
    last, seals = head(), []
    for pk, partie, fingerprint in waiting:
        last = last.followed_by(bytes(fingerprint))
        seals.append(Sceau(rang=last.rang, evenement_id=pk, partie=partie, maillon=last.maillon))
    Sceau.objects.bulk_create(seals)
    Empreinte.objects.filter(pk__in=[pk for pk, _ in entries]).delete()
    EmpreinteEchange.objects.filter(pk__in=[exchange.pk for exchange in calls]).delete()
    return len(seals)


def seal() -> int:
    total = sealed = seal_batch()
    while sealed >= BATCH:
        total += (sealed := seal_batch())
    return total


def verify(exported: Head | None = None) -> Head:
    """Seals what waits, checks everything, and returns the head. Raises `Broken`."""
    seal()
    reached = Head()
    while (further := verify_batch(reached, exported)) != reached:
        reached = further
    verify_ends(reached, exported)
    return reached


def verify_batch(reached: Head, exported: Head | None = None) -> Head:
    """Checks the links that follow `reached`, which it returns unchanged when none is left."""
    with connection.cursor() as cursor:
        cursor.execute(_LINKS, [reached.rang, BATCH])
        links = cursor.fetchall()
    for rang, evenement_id, partie, maillon, fingerprint in links:
        if rang != reached.rang + 1:
            raise Broken(
                f"L’entrée scellée au rang {reached.rang + 1} manque, ou son sceau : "
                f"la chaîne reprend à l’entrée n° {evenement_id} (rang {rang})."
            )
        if fingerprint is None:
            raise Broken(f"{_NAMES[partie]} n° {evenement_id} (rang {rang}) manque.")
        reached = reached.followed_by(fingerprint)
        if reached.maillon != maillon:
            raise Broken(f"{_NAMES[partie]} n° {evenement_id} (rang {rang}) a été modifiée.")
        if exported and exported.rang == rang and exported != reached:
            raise Broken(
                f"La chaîne diffère de la tête exportée : elle a été recalculée au rang {rang} "
                f"(entrée n° {evenement_id}) ou avant, ou cette tête est celle d’un autre journal."
            )
    return reached


def verify_ends(reached: Head, exported: Head | None = None) -> None:
    """Checks what the links cannot show: entries outside the chain, and a chain cut short."""
    with connection.cursor() as cursor:
        cursor.execute(_FIRST_STRAY)
        (stray,) = cursor.fetchone()
        cursor.execute(f"SELECT min(evenement_id) FROM ({_UNSEALED_CALLS}) unsealed")
        (call,) = cursor.fetchone()
    if stray is not None:
        raise Broken(f"L’entrée n° {stray} n’a pas de sceau : elle a été ajoutée, ou il a été ôté.")
    if call is not None:
        raise Broken(f"La requête ou l’issue de l’appel n° {call} n’a pas de sceau.")
    if exported and exported.rang > reached.rang:
        raise Broken(
            f"La fin du journal manque : l’entrée de rang {reached.rang + 1} et les suivantes "
            f"ont disparu, alors que la tête exportée atteint le rang {exported.rang}."
        )
