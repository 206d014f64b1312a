"""Step 3: from a request that awaits its appointment to a booked or a requested date."""

import datetime as dt
from dataclasses import dataclass

from portal.sandbox.omega import replies, schedule
from portal.sandbox.omega.catalogue import Pce
from portal.sandbox.omega.replies import Answer
from portal.sandbox.omega.schedule import Slot
from portal.sandbox.omega.store import Demande, Statut
from portal.sandbox.soap import group, leaf


@dataclass
class Dialogue:
    demande: Demande
    pce: Pce
    today: dt.date

    def open(self, plage: str) -> Answer:
        """The answer to the slot that came with the creation."""
        self.demande.plage = plage
        if self.pce.schedule == "none":
            return self.at_requested_date(replies.NO_SCHEDULE)
        if self.pce.schedule == "late":
            return self._ask_another_date()
        if self.pce.schedule == "busy":
            return self._list(self.demande.date)
        return self.propose(Slot(self.demande.date, plage))

    def propose(self, slot: Slot) -> Answer:
        if slot.date < self.today:
            return self._ask_another_date()
        self.demande.date, self.demande.plage = slot
        if not schedule.is_free(self.pce, slot):
            return self._list(slot.date)
        self.demande.offered = [_key(slot)]
        return self._answer("P", "DatePlageH", replies.SLOT_FREE, self._programmed(slot))

    def accept(self, slot: Slot) -> Answer:
        demande = self.demande
        if slot.date < self.today or _key(slot) not in demande.offered:
            return self._list(max(slot.date, self.today))
        demande.date, demande.plage = slot
        if self.pce.schedule == "contested" and not demande.lost_a_slot:
            demande.lost_a_slot = True
            return self._list(slot.date)
        demande.statut = Statut.RDV_PROGRAMME
        return self._answer("T", "DmdOkDP", replies.BOOKED, self._programmed(slot))

    def turn_page(self, *, forwards: bool) -> Answer:
        after = max(self.demande.page_after, self.today)
        return self._list(schedule.turn(self.pce, after, self.today, forwards=forwards))

    def at_requested_date(self, message: str = f"{replies.WILL_CALL}.") -> Answer:
        self.demande.statut = Statut.EN_COURS
        return self._answer("T", "DmdOkDD", message, leaf("DateDemandee", self.demande.date))

    def abandon(self) -> Answer:
        self.demande.statut = Statut.ABANDONNEE
        return self._answer("A", "DmdKo", replies.ABANDONED, "")

    def _ask_another_date(self) -> Answer:
        self.demande.offered = []
        date = leaf("DateDemandee", self.demande.date)
        return self._answer("P", "Message", replies.UNUSABLE_DATE, date)

    def _list(self, after: dt.date) -> Answer:
        slots = schedule.page(self.pce, after)
        self.demande.page_after = after
        self.demande.offered = [_key(slot) for slot in slots]
        listed = "".join(group("ListeDatePlage", _slot(slot, "Plage")) for slot in slots)
        return self._answer("P", "ListeDP", replies.SLOT_TAKEN, listed)

    def _visits(self) -> list[Slot]:
        return schedule.electricity_visits(self.pce, self.demande.first_date)

    def _programmed(self, slot: Slot) -> str:
        opens, closes = schedule.HOURS[slot.plage]
        visits = self._visits()
        return group(
            "DateProgrammee",
            _slot(slot, "PlageHoraire"),
            leaf("HeureMin", dt.time(opens)),
            leaf("HeureMax", dt.time(closes)),
            leaf("RetourSynchroIntervention", visits.index(slot) + 1 if slot in visits else None),
        )

    def _answer(self, dialogue: str, code: str, message: str, content: str) -> Answer:
        visits = (
            group("RetourSynchroInterventions", group("DatePlage", _slot(visit, "PlageHoraire")))
            for visit in (self._visits() if dialogue == "P" else ())
        )
        number = leaf("NumeroDemande", self.demande.numero)
        data = group("ReponseCreerDemandeObjet", number, content, *visits)
        return Answer(dialogue, code, (message,), data)


def _key(slot: Slot) -> str:
    return f"{slot.date} {slot.plage}"


def _slot(slot: Slot, plage_name: str) -> str:
    return leaf("Date", slot.date) + leaf(plage_name, slot.plage)
