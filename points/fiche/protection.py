"""Separates a fiche's public part from the part that needs an authorisation."""

from points.fiche import layout
from points.fiche.layout import Bloc, Fiche


def combine(public: Fiche, protected: Fiche, bloc: Bloc = layout.POINT) -> Fiche:
    """The public part of one fiche with the protected part of another."""
    row = {c.name: (protected if c.protected else public).get(c.name) for c in bloc.champs}
    for child in bloc.blocs:
        if child.protected:
            found = layout.rows(child, protected)
        else:
            others = layout.keyed(child, protected)
            # A listed row that has gone, such as a meter, takes its protected part with it.
            ours = layout.keyed(child, public) or ({} if child.key else {"": {}})
            found = [combine(each, others.get(key, {}), child) for key, each in ours.items()]
        row[child.name] = layout.held(child, found)
    return row


def public_part(fiche: Fiche) -> Fiche:
    return combine(fiche, {})


def has_protected_part(fiche: Fiche) -> bool:
    return public_part(fiche) != fiche
