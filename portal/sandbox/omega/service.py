"""OMEGA's seven operations for a supplier switch."""

import datetime as dt
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from portal.sandbox import clock, soap
from portal.sandbox.omega import catalogue, replies, rules
from portal.sandbox.omega.appointment import Dialogue
from portal.sandbox.omega.catalogue import Pce
from portal.sandbox.omega.message import Malformed, Message
from portal.sandbox.omega.replies import Answer, Refused
from portal.sandbox.omega.schedule import Slot
from portal.sandbox.omega.store import Demande, Statut, Store
from portal.sandbox.soap import Call, Reply, group, leaf

_DEFAULT_NOTICE = dt.timedelta(days=4)
_CUT_OFF_SINCE = dt.timedelta(days=40)
_STEP_3: dict[str, Callable[[Dialogue, Message], Answer]] = {
    "ProposerDatePlage": lambda dialogue, request: dialogue.propose(_slot(request)),
    "AccepterRdv": lambda dialogue, request: dialogue.accept(_slot(request)),
    "DemanderPrecSuiv": lambda dialogue, request: dialogue.turn_page(
        forwards=request.text("Sens", "P|S", required=True) == "S"
    ),
    "AbandonnerRdv": lambda dialogue, request: dialogue.at_requested_date(),
    "AbandonnerDemande": lambda dialogue, request: dialogue.abandon(),
}
OPERATIONS = ("VerifierRecevabiliteCHF", "CreerDemandeCHF", *_STEP_3)


class Omega:
    def __init__(self, state: Path | None = None) -> None:
        self.today: Callable[[], dt.date] = clock.today
        self.slow_seconds: float = 20
        self._store = Store(state)
        self._changed: dict[str, Pce] = {}
        self._lock = threading.RLock()

    def pce(self, numero: str) -> Pce:
        if pce := self._changed.get(numero) or catalogue.find(numero):
            return pce
        raise Refused(replies.UNKNOWN_PCE)

    def change(self, numero: str, **fields: Any) -> None:
        self._changed[numero] = replace(self.pce(numero), **fields)

    def demandes(self, pce: str = "") -> list[Demande]:
        """Oldest first, with those that a refused step 1 leaves behind."""
        with self._lock:
            return [each for each in self._store.demandes.values() if pce in ("", each.pce)]

    def creations(self, pce: str = "") -> list[Demande]:
        return [each for each in self.demandes(pce) if each.created]

    def answer(self, call: Call) -> Reply:
        expected = f"{{{replies.NAMESPACE}}}RequeteWS{call.operation}"
        if call.payload is None or call.payload.tag != expected or call.operation not in OPERATIONS:
            return soap.fault("Opération inconnue", code="soap:Client")
        with self._lock:
            try:
                return self._operate(call.operation, Message(call.payload))
            except Refused as refused:
                return replies.write(call.operation, replies.refusal(*refused.args))
            except Malformed as error:
                return soap.fault(str(error), code="soap:Client")
            finally:
                self._store.save()

    def _operate(self, operation: str, request: Message) -> Reply:
        request.text("NumeroVersion", "V[4-9]", required=True)
        for path, message in (
            ("DNEntreprise", replies.NOT_ENTITLED),
            ("NumeroCAD", replies.BAD_CAD),
            ("Utilisateur/Login", replies.NO_LOGIN),
        ):
            if not request.text(path):
                raise Refused(message)
        if operation == "VerifierRecevabiliteCHF":
            return replies.write(operation, self._verify(request))
        if operation == "CreerDemandeCHF":
            demande = request.part("Demande")
            pce = self._eligible(demande)
            return self._deliver(operation, self._create(demande, pce), pce)
        return replies.write(operation, _STEP_3[operation](self._dialogue(request), request))

    def _eligible(self, request: Message) -> Pce:
        pce = self.pce(request.text("NumeroPCE", required=True))
        if pce.refusal:
            raise Refused(pce.refusal)
        if (postcode := request.text("CodePostal")) and not postcode.startswith(pce.departement):
            raise Refused(replies.OTHER_DEPARTMENT)
        # Once its date has passed a switch no longer counts, so that a demo can go on for ever.
        for each in self.creations(pce.numero):
            if each.statut != Statut.ABANDONNEE and each.date >= self.today():
                raise Refused(replies.ALREADY_REQUESTED)
        return pce

    def _verify(self, request: Message) -> Answer:
        today = self.today()
        try:
            pce = self._eligible(request)
        except Refused as refused:
            if replies.UNKNOWN_PCE in refused.args:
                self._store.add(request.text("NumeroPCE"), Statut.PCE_INCONNU, today)
            elif refused.args[0] not in (replies.NOT_ENTITLED, replies.BAD_CAD, replies.NO_LOGIN):
                self._store.add(request.text("NumeroPCE"), Statut.NON_VALIDEE, today)
            raise
        forced = "DateDemandeeMHS" if pce.mhs == "demandee" else "DateProgrammeeMHS"
        last = leaf("Date", today - _CUT_OFF_SINCE) + leaf("ValeurIndexReleve", pce.dernier_index)
        data = group(
            "RetourRecupererDonneesObjet",
            *(leaf("ListePrestationsAutorisees", option) for option in pce.options),
            leaf(forced, rules.mhs_date(pce, today)),
            leaf("IndexMHS", pce.dernier_index if pce.mhs and pce.dernier_index else None),
            group("ReleveIndexMHS", last if pce.cut_off else ""),
        )
        warnings = (replies.STALE_READING,) if pce.stale_reading else ()
        return Answer("P", "Message", (replies.ELIGIBLE, *warnings), data)

    def _create(self, request: Message, pce: Pce) -> Answer:
        today = self.today()
        if pce.first_creation and pce.numero not in self._store.attempted:
            self._store.attempted.add(pce.numero)
            raise Refused(pce.first_creation)
        date = rules.mhs_date(pce, today) or request.optional_date("PremierRdvDemande/Date")
        if errors := rules.errors(request, pce, date, today):
            raise Refused(*errors)
        reference = request.text("DonneesFournisseur/ReferenceDemande")
        date = date or today + _DEFAULT_NOTICE
        demande = self._store.add(pce.numero, Statut.ATTENTE_RDV, date, reference)
        dialogue = Dialogue(demande, pce, today)
        if rules.needs_appointment(request, pce):
            answer = dialogue.open(request.text("PremierRdvDemande/Plage"))
        elif pce.frequence in ("6M", "1M"):
            answer = dialogue.at_requested_date(replies.NO_VISIT)
        else:
            answer = dialogue.at_requested_date()
        return replace(answer, messages=answer.messages + rules.remarks(request, pce))

    def _deliver(self, operation: str, answer: Answer, pce: Pce) -> Reply:
        if pce.after_creation == "interrupted":
            answer = replies.refusal(replies.INTERRUPTED)
        return replace(
            replies.write(operation, answer),
            delay=self.slow_seconds if pce.after_creation == "slow" else 0,
            cut_after=0 if pce.after_creation == "lost" else None,
        )

    def _dialogue(self, request: Message) -> Dialogue:
        demande = self._store.demandes.get(request.text("NumeroDemande", required=True))
        if demande is None or demande.statut != Statut.ATTENTE_RDV:
            raise Refused(replies.NO_SUCH_DIALOGUE)
        return Dialogue(demande, self.pce(demande.pce), self.today())


def _slot(request: Message) -> Slot:
    return Slot(request.date("DatePlage/Date"), request.text("DatePlage/Plage"))
