"""What needs a person today. One query counts every subject, each up to a limit."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass

from django.contrib.postgres.expressions import ArraySubquery

from portal import moved
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.desk import subjects
from portal.desk.entries import Entry
from portal.desk.subjects import Describe, Subject

SHOWN = 5
COUNTED = 99


@dataclass(frozen=True)
class Topic:
    title: str
    advice: str
    tone: str
    url: str
    count: int
    entries: list[Entry]

    @property
    def count_label(self) -> str:
        return count_label(self.count)

    @property
    def has_more(self) -> bool:
        return self.count > len(self.entries)


def count_label(count: int) -> str:
    return f"{COUNTED}+" if count > COUNTED else str(count)


def follows_own(user: User) -> bool:
    """An adviser follows their own customers. Whoever sends or audits watches over everyone's."""
    return not (user.can(Droit.ENVOYER_DEMANDE) or user.can(Droit.LIRE_JOURNAL))


def waiting(user: User, now: dt.datetime, *, mine: bool) -> list[tuple[Subject, list[int]]]:
    """The subjects that have something for this user, each with the keys of its first rows."""
    if not (found := list(subjects.of(user, now, mine=mine))):
        return []
    arrays = [ArraySubquery(each.rows.values("pk")[: COUNTED + 1]) for each in found]
    keys = User.objects.filter(pk=user.pk).values_list(*arrays).get()
    return [(subject, ids) for subject, ids in zip(found, keys, strict=True) if ids]


def topics(user: User, now: dt.datetime, *, mine: bool) -> list[Topic]:
    """Most pressing first. With `mine`, only the records that this user is in charge of."""
    found = waiting(user, now, mine=mine)
    shown: dict[Describe, list[int]] = defaultdict(list)
    for subject, keys in found:
        shown[subject.describe] += keys[:SHOWN]
    loaded = {describe: describe(user, keys) for describe, keys in shown.items()}
    return [
        Topic(
            subject.title,
            subject.advice,
            subject.tone,
            subject.url,
            len(keys),
            [entry for key in keys[:SHOWN] if (entry := loaded[subject.describe].get(key))],
        )
        for subject, keys in found
    ]


moved.keep_old_names(__name__)
