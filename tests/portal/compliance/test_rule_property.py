"""Three organisations do anything in any order, and the portal agrees with a model of the rule."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from types import SimpleNamespace

from django.db import IntegrityError, transaction
from django.utils import timezone
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from mesures import access as mesures
from mesures.models import Troncon
from mesures.periode import Periode
from mesures.series import COURBE
from mesures.services.store import store_curve
from points.models import Autorisation, Conflit, Point, Portefeuille
from points.services import autorisations, conflits, validation
from portal.audit import journal
from portal.compliance import customers, retention
from portal.errors import AutorisationRequired, Conflict
from tests.support.curves import flat
from tests.support.jobs import run_jobs
from tests.support.partenaires import ago, declare, proof, renew, sur_validation

PRM, OTHER = "09111642617347", "30001642617347"
SUPPLIER, TRUSTED, CHECKED = ORGANISATIONS = ("fournisseur", "de confiance", "sur validation")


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


class Portal(RuleBasedStateMachine):
    def __init__(self, users, clock):
        super().__init__()
        self.users, self.clock, self.words, self.stored = users, clock, [], set()
        self.clock.days, self.numbers = 0, count()
        self.savepoint = transaction.savepoint()

    def teardown(self):
        transaction.savepoint_rollback(self.savepoint)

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

    def pick(self, index, condition=lambda word: True):
        among = [word for word in self.words if condition(word)]
        word = among[index % len(among)] if among else None
        return word, word and Autorisation.objects.get(pk=word.pk)

    @initialize(first=st.sampled_from([SUPPLIER, TRUSTED]))
    def a_customer_signs(self, first):
        self.note(declare(self.users[first], PRM, moved_in=300, signed=150), first)

    @rule(
        by=st.sampled_from(ORGANISATIONS),
        moved_in=st.sampled_from([20, 100, 0, 300]),
        signed=st.sampled_from([15, 150, 60]),
        lasts=st.sampled_from([400, 5, 40]),
        portee=st.sampled_from(["courbe", "courbe", "mesures"]),
    )
    def declare(self, by, moved_in, signed, lasts, portee):
        fields = {"moved_in": moved_in, "signed": signed, "expires": signed - lasts}
        name = f"Client {next(self.numbers)}"
        row = declare(
            self.users[by], PRM, portees=[portee], client_nom=name, fichier=proof(), **fields
        )
        self.note(row, by)
        self.check()

    @rule(index=st.integers(0, 9), moved_in=st.sampled_from([300, 20]), keeps=st.booleans())
    def renew(self, index, moved_in, keeps):
        old, row = self.pick(index, lambda word: word.accepted and not word.ended)
        if old:
            points = [PRM if keeps else OTHER]
            new = renew(self.users[old.by], row, moved_in, points=points, fichier=proof())
            self.note(new, old.by, renews=old)
            self.check()

    @rule(index=st.integers(0, 9), mistake=st.booleans())
    def revoke(self, index, mistake):
        word, row = self.pick(index, lambda word: not word.ended)
        if word:
            user = self.users[word.by]
            autorisations.revoquer(autorisation=row, user=user, saisie_erronee=mistake)
            word.ended, word.void = True, mistake
            self.check()

    @precondition(lambda self: any(not (w.accepted or w.ended) for w in self.words))
    @rule(index=st.integers(0, 9), refuse=st.booleans())
    def examine(self, index, refuse):
        word, row = self.pick(index, lambda word: not (word.accepted or word.ended))
        if refuse or (word.renews and word.renews.ended):
            validation.refuser(autorisation=row, user=self.users[SUPPLIER], motif="Illisible")
            word.ended = True
        else:
            validation.valider(autorisation=row, user=self.users[SUPPLIER])
            self.accept(word)
        self.check()

    @precondition(lambda self: self.disputed())
    @rule(index=st.integers(0, 9), dismiss=st.booleans())
    def settle(self, index, dismiss):
        word, _ = self.pick(index, lambda word: word in self.disputed())
        conflit = Conflit.objects.filter(couvert__autorisation=word.pk).first()
        if conflit is None:
            same = [each.pk for each in self.words if each.moved_in == word.moved_in]
            assert Conflit.objects.filter(couvert__autorisation__in=same, etat="ecarte")
            return
        with suppress(Conflict):
            decide = conflits.ecarter if dismiss else conflits.confirmer
            decide(conflit=conflit, user=self.users[SUPPLIER])
            word.confirmed = not dismiss
        self.check()

    def disputed(self):
        ours = [word for word in valid(self.words) if word.by == SUPPLIER]
        theirs = [word for word in self.words if word.by != SUPPLIER]
        return [word for word in theirs if word.confirmed or any(map(word.contradicts, ours))]

    @rule(days=st.sampled_from([0, 0, 12, 45]))
    def purge(self, days):
        self.clock.days += days
        retention.purge(by=None)
        self.check()

    @rule(index=st.integers(0, 9), with_proofs=st.booleans())
    def erase(self, index, with_proofs):
        word, _ = self.pick(index)
        if word:
            admin = self.users["admin"]
            customer = customers.gather(user=admin, autorisation_ids=[word.pk], demande_ids=[])
            job = customers.erase(user=admin, customer=customer, with_proofs=with_proofs)
            run_jobs()
            job.refresh_from_db()
            assert job.etat == "terminee", job.message
            for each in self.words:
                each.ended |= each.pk in customer.ids and each.by == word.by
            self.check()

    def check(self):
        left = set(Troncon.objects.values_list("jour", flat=True))
        covered = {d for d in self.stored for word in valid(self.words) if d >= word.moved_in}
        assert covered <= left, "a covered value was deleted"
        self.stored = left
        for organisation in ORGANISATIONS:
            allowed = usable(self.words, organisation)
            expected = {day for day in left if allowed and day >= allowed[0].moved_in}
            assert self.shown(organisation) == expected, organisation
            if not self.clock.days:  # The trigger reads the database's own clock.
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
    request, monkeypatch, gestionnaire, partenaire, administrateur
):
    delays = request.getfixturevalue("settings")
    delays.RETENTION_DATA_DAYS, delays.RETENTION_PROOF_DAYS = 5, 50
    clock, now = SimpleNamespace(days=0), timezone.now
    monkeypatch.setattr(timezone, "now", lambda: now() + dt.timedelta(clock.days))
    users = {SUPPLIER: gestionnaire, TRUSTED: partenaire, CHECKED: sur_validation()}
    run_state_machine_as_test(
        lambda: Portal(users | {"admin": administrateur}, clock),
        settings=settings(
            max_examples=20,
            stateful_step_count=14,
            derandomize=True,
            phases=[Phase.generate],
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )
