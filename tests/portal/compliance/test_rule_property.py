"""Three organisations do anything in any order, and the portal agrees with a model of the rule."""

import datetime as dt
import os
import random
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from types import SimpleNamespace

from django.db import IntegrityError, transaction
from django.utils import timezone

from mesures import access as mesures
from mesures.models import Troncon
from mesures.periode import Periode
from mesures.series import COURBE
from mesures.services.store import store_curve
from points.models import Autorisation, Conflit, Point, Portefeuille
from points.services import autorisations, conflits, validation
from portal.audit import journal
from portal.compliance import customers, retention
from portal.errors import AutorisationRequired
from tests.support.curves import flat
from tests.support.jobs import run_jobs
from tests.support.partenaires import ago, declare, proof, renew, sur_validation

PRM, OTHER = "09111642617347", "30001642617347"
SUPPLIER, TRUSTED, CHECKED = ORGANISATIONS = ("fournisseur", "de confiance", "sur validation")
# How often each is tried. Drawn evenly, most histories would end before any two words met.
ACTIONS = {"declare": 7, "examine": 4, "settle": 3, "renew": 2, "revoke": 2, "erase": 1, "wait": 1}
HISTORIES, STEPS = int(os.environ.get("RULE_HISTORIES", 8)), 18


@dataclass(eq=False)
class Word:
    """An authorisation, as the model knows it."""

    pk: int
    by: str
    here: bool
    curve: bool
    moved_in: dt.date
    signed: dt.date
    expires: dt.date
    renews: "Word | None" = None
    accepted: bool = True
    ended: bool = False
    void: bool = False
    confirmed: bool = False

    def ends(self, other):
        """Whether its move-in ends the other's authorisation."""
        binds = self.confirmed or self.by in (SUPPLIER, other.by)
        return binds and self.contradicts(other)

    def contradicts(self, other):
        said = self.accepted and not self.void and (not self.ended or self.pk > other.pk)
        later = self.moved_in > max(other.signed, other.moved_in)
        return self.here and later and (said or self.confirmed)


def valid(words):
    current = [w for w in words if w.here and w.accepted and not w.ended and w.expires >= ago(0)]
    return [word for word in current if not any(other.ends(word) for other in words)]


def usable(words, organisation):
    opened = [word for word in valid(words) if word.curve]
    own = [word for word in opened if word.by == organisation]
    found = own or (opened if organisation == SUPPLIER else [])
    return sorted(found, key=lambda word: (word.signed, word.pk), reverse=True)


class Portal:
    """The portal and the model, side by side. Each action says whether it found anything to do."""

    def __init__(self, users, clock, seed):
        self.users, self.clock, self.draw = users, clock, random.Random(seed)
        self.words, self.stored, self.numbers = [], set(), count()
        self.clock.days = 0
        self.note(declare(users[SUPPLIER], PRM, moved_in=300, signed=150), SUPPLIER)

    def note(self, row, by, renews=None):
        dates = row.titulaire_depuis, row.signee_le, row.expire_le
        here, curve = PRM in row.identifiants(), "courbe" in row.portees
        word = Word(row.pk, by, here, curve, *dates, renews, accepted=False)
        self.words.append(word)
        if by != CHECKED:
            self.accept(word)
        self.collect()

    def accept(self, word):
        word.accepted = True
        if word.renews:
            word.renews.ended, word.renews.void = True, word.here

    def collect(self):
        point, _ = Point.objects.get_or_create(prm=PRM)
        for user in (self.users[TRUSTED], self.users[CHECKED]):
            Portefeuille.objects.get_or_create(
                point=point, organisation=user.organisation, ajoute_par=user
            )
        days = {ago(self.clock.days + n) for n in (10, 90, 250)}
        for day in days - self.stored:
            store_curve(point, COURBE, "W", flat(Periode.of_day(day), 1000))
        self.stored |= days

    def pick(self, among):
        word = self.draw.choice(among) if among else None
        return word, word and Autorisation.objects.get(pk=word.pk)

    def declare(self):
        choice = self.draw.choice
        by, signed = choice(ORGANISATIONS), choice([15, 60, 150])
        row = declare(
            self.users[by],
            PRM,
            moved_in=choice([0, 20, 100, 100, 300]),
            signed=signed,
            expires=signed - choice([5, 40, 400, 400]),
            portees=[choice(["courbe", "courbe", "mesures"])],
            client_nom=f"Client {next(self.numbers)}",
            fichier=proof(),
        )
        self.note(row, by)
        return True

    def renew(self):
        old, row = self.pick([word for word in self.words if word.accepted and not word.ended])
        if old:
            moved_in, point = self.draw.choice([20, 300]), self.draw.choice([PRM, PRM, OTHER])
            new = renew(self.users[old.by], row, moved_in, points=[point], fichier=proof())
            self.note(new, old.by, renews=old)
        return old

    def revoke(self):
        word, row = self.pick([word for word in self.words if not word.ended])
        if word:
            word.ended, word.void = True, self.draw.random() < 0.5
            user = self.users[word.by]
            autorisations.revoquer(autorisation=row, user=user, saisie_erronee=word.void)
        return word

    def examine(self):
        word, row = self.pick([word for word in self.words if not (word.accepted or word.ended)])
        if word and (self.draw.random() < 0.2 or (word.renews and word.renews.ended)):
            validation.refuser(autorisation=row, user=self.users[SUPPLIER], motif="Illisible")
            word.ended = True
        elif word:
            validation.valider(autorisation=row, user=self.users[SUPPLIER])
            self.accept(word)
        return word

    def settle(self):
        ours = [word for word in valid(self.words) if word.by == SUPPLIER]
        theirs = [word for word in self.words if word.by != SUPPLIER]
        word, _ = self.pick([w for w in theirs if w.confirmed or any(map(w.contradicts, ours))])
        if word is None:
            return False
        conflit = (
            Conflit.objects.filter(couvert__autorisation=word.pk).exclude(etat="caduc").first()
        )
        if conflit is None:
            same = [each.pk for each in theirs if each.moved_in == word.moved_in]
            assert Conflit.objects.filter(couvert__autorisation__in=same, etat="ecarte")
            return False
        word.confirmed = self.draw.random() < 0.6
        decide = conflits.confirmer if word.confirmed else conflits.ecarter
        return decide(conflit=conflit, user=self.users[SUPPLIER])

    def erase(self):
        word, _ = self.pick(self.words)
        if word:
            admin, with_proofs = self.users["admin"], self.draw.random() < 0.5
            customer = customers.gather(user=admin, autorisation_ids=[word.pk], demande_ids=[])
            job = customers.erase(user=admin, customer=customer, with_proofs=with_proofs)
            run_jobs()
            job.refresh_from_db()
            assert job.etat == "terminee", job.message
            for each in self.words:
                each.ended |= each.pk in customer.ids and each.by == word.by
        return word

    def wait(self):
        self.clock.days += self.draw.choice([12, 45])
        return True

    def check(self):
        """Each step is followed by a purge."""
        retention.purge(by=None)
        caller = ORGANISATIONS[next(self.numbers) % 3]
        left = set(Troncon.objects.values_list("jour", flat=True))
        covered = {d for d in self.stored for word in valid(self.words) if d >= word.moved_in}
        assert covered <= left, "a covered value was deleted"
        self.stored = left
        for organisation in ORGANISATIONS:
            allowed = usable(self.words, organisation)
            expected = {day for day in left if allowed and day >= allowed[0].moved_in}
            assert self.shown(organisation) == expected, organisation
            # The trigger reads the database's own clock.
            if organisation == caller and not self.clock.days:
                assert self.callable(organisation) == {word.pk for word in allowed}
        remaining = set(Autorisation.objects.values_list("pk", flat=True))
        self.words = [word for word in self.words if word.pk in remaining]
        for word in self.words:
            word.renews = word.renews if word.renews in self.words else None

    def shown(self, organisation):
        user = self.users[organisation]
        for point in Point.objects.visible_to(user).filter(prm=PRM):
            with suppress(AutorisationRequired):
                runs = mesures.reading(user, point, COURBE).troncons()
                return set(runs.values_list("jour", flat=True))
        return set()

    def callable(self, organisation):
        accepted = set()
        for word in self.words:
            with suppress(IntegrityError), transaction.atomic():
                call = {"point": PRM, "portee": "courbe", "autorisation_id": word.pk}
                journal.record(journal.SOAP_CALL, user=self.users[organisation], **call)
                accepted.add(word.pk)
                transaction.set_rollback(True)
        return accepted


def test_no_covered_value_is_deleted_and_no_other_is_shown(
    settings, monkeypatch, gestionnaire, partenaire, administrateur
):
    settings.RETENTION_DATA_DAYS, settings.RETENTION_PROOF_DAYS = 5, 100
    clock, now = SimpleNamespace(days=0), timezone.now
    monkeypatch.setattr(timezone, "now", lambda: now() + dt.timedelta(clock.days))
    users = {SUPPLIER: gestionnaire, TRUSTED: partenaire, CHECKED: sur_validation()}
    done = Counter()
    for seed in range(HISTORIES):
        with transaction.atomic():
            portal = Portal(users | {"admin": administrateur}, clock, seed)
            for action in portal.draw.choices(list(ACTIONS), list(ACTIONS.values()), k=STEPS):
                if getattr(portal, action)():
                    print(seed, action, portal.words)  # Shown on a failure.
                    portal.check()
                    done[action] += 1
            transaction.set_rollback(True)
    assert done.keys() == ACTIONS.keys()
