"""What differs between two fiches, in words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.utils.text import capfirst

from points.fiche import layout
from points.fiche.layout import Bloc, Fiche
from points.fiche.values import Code, show

# Their fields' labels speak for themselves.
_UNTITLED = (layout.ALIMENTATION, layout.DISPOSITIF, layout.STRUCTURE_TARIFAIRE)


class Difference(NamedTuple):
    champ: str
    libelle: str
    avant: str
    apres: str
    protege: bool


def differences(before: Fiche, after: Fiche) -> list[Difference]:
    return list(_compare(layout.POINT, before, after, "", "", protected=False))


def _compare(
    bloc: Bloc, before: Fiche, after: Fiche, path: str, title: str, *, protected: bool
) -> Iterator[Difference]:
    for champ in bloc.champs:
        old, new = before.get(champ.name), after.get(champ.name)
        if _meaning(old) != _meaning(new):
            yield Difference(
                path + champ.name,
                capfirst(title + bloc.label(champ)),
                *_shown(old, new),
                protected or champ.protected,
            )
    for child in bloc.blocs:
        olds, news = layout.keyed(child, before), layout.keyed(child, after)
        for key in olds | news:
            name = f"{child.model._meta.verbose_name} {key}".strip()
            yield from _compare(
                child,
                olds.get(key, {}),
                news.get(key, {}),
                f"{path}{child.name}{f'[{key}]' if child.key else ''}.",
                title if child in _UNTITLED else f"{title}{name} › ",
                protected=protected or child.protected,
            )


def _meaning(value: Any) -> Any:
    """A code that Enedis merely rewords has not changed."""
    return (value.code or value.libelle) if isinstance(value, Code) else value


def _shown(old: Any, new: Any) -> tuple[str, str]:
    if isinstance(old, Code) and isinstance(new, Code) and str(old) == str(new):
        return f"{old} ({old.code})", f"{new} ({new.code})"
    return show(old), show(new)
