"""Pages over HTTP from two web servers at once, one on a portfolio ten times the other's."""

import time
from collections import defaultdict
from contextlib import ExitStack
from operator import truediv
from statistics import median

from portal.accounts.models import User
from tests.benchmarks import portfolio, visits
from tests.benchmarks.figures import Figure, p95
from tests.benchmarks.rig import Visitor

MOST_SLOWDOWN = 1.5
TURNS = 15
P95_MS = defaultdict(lambda: 100, {"Two-year chart": 200})


class Site:
    def __init__(self, rig, points, running):
        portfolio.use(rig, points)
        self.points, self.samples = portfolio.census()
        assert self.points == points
        assert rig.tiny or self.samples >= points * portfolio.SAMPLES_A_POINT
        url = running.enter_context(rig.web(PORTAL_WEB_PROCESSES=1, PORTAL_WEB_THREADS=1)).url
        users = User.objects.filter(username__in=[visits.STAFF, visits.PARTNER, visits.AUDITOR])
        self.visitors = {user.username: Visitor(url, user) for user in users}
        self.subjects = {username: visits.subjects(username) for username in self.visitors}
        self.timings = defaultdict(list)

    def visit(self, visit, turn):
        path = visit.path.format(**self.subjects[visit.username][turn % visits.SUBJECTS])
        started = time.perf_counter()
        self.visitors[visit.username].fetch(path)
        self.timings[visit].append(1000 * (time.perf_counter() - started))


def measure(rig):
    every = visits.every_visit()
    with ExitStack() as running:
        sizes = rig.pick([10_000, 100_000], tiny=[400, 400])
        sites = [Site(rig, points, running) for points in sizes]
        if rig.tiny:
            every = list({(each.group, each.path[:4]): each for each in every}.values())
        # Turn 0 warms up. Sizes take turns at going first, so that noise hits both alike.
        for turn in range(1 + rig.pick(TURNS, tiny=1)):
            for visit in every:
                for site in sites[:: 1 if turn % 2 else -1]:
                    site.visit(visit, turn)
    before, after = ({each: median(site.timings[each][1:]) for each in every} for site in sites)
    # Turn by turn: a shared machine changes pace, but seldom between two visits in a row.
    slowdown = {
        each: median(map(truediv, sites[1].timings[each][1:], sites[0].timings[each][1:]))
        for each in every
    }
    if rig.verbose:
        for each in every:
            print(f"{before[each]:6.1f} {after[each]:6.1f} ms {slowdown[each]:5.2f} ×  {each}")
    sizes = [f"{site.points:,} points, {site.samples / 1e6:.0f} million samples" for site in sites]
    found = [Figure("Pages visited", len(every), "pages", detail=", then ".join(sizes))]
    for group in dict.fromkeys(each.group for each in every):
        members = [each for each in every if each.group == group]
        worst = max(members, key=slowdown.get)
        slowest = max(members, key=after.get)
        found += [
            Figure(
                f"{group}: worst slowdown",
                slowdown[worst],
                "×",
                at_most=MOST_SLOWDOWN,
                detail=f"{before[worst]:.0f} to {after[worst]:.0f} ms, {worst}",
            ),
            Figure(
                f"{group}: p95 on the larger",
                p95([ms for each in members for ms in sites[1].timings[each][1:]]),
                "ms",
                at_most=P95_MS[group],
                detail=f"slowest median {after[slowest]:.0f} ms, {slowest}",
            ),
        ]
    return found
