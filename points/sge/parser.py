"""From SGE's reply to a fiche. Unknown elements are ignored."""

from points.fiche import layout
from points.fiche.layout import Bloc, Champ, Fiche
from portal.soap import sge, xml
from portal.soap.errors import UnreadableReply


def parse(response: xml.Element, prm: str) -> Fiche:
    points = response.findall("{*}point")
    if len(points) != 1 or points[0].find("{*}donneesGenerales/*") is None:
        raise _unreadable("elle ne décrit pas un point")
    if points[0].get("id", "").strip() != prm:
        raise _unreadable(f"elle concerne un autre point que {prm}")
    return _row(layout.POINT, points[0])


def _row(bloc: Bloc, element: xml.Element) -> Fiche:
    row: Fiche = {}
    for champ in bloc.champs:
        found = element.find(_path(champ))
        try:
            row[champ.name] = None if found is None else champ.kind.read(found)
        except ValueError:
            # The value may be protected: the message names the field only.
            raise _unreadable(f"la valeur de « {bloc.label(champ)} » est illisible") from None
    for child in bloc.blocs:
        found_rows = [_row(child, each) for each in element.iterfind(_path(child))]
        row[child.name] = layout.held(child, found_rows)
    return row


def _path(part: Champ | Bloc) -> str:
    if part.path == ".":
        return "."
    first, *rest = part.name.split("_")
    *parents, last = part.path.split("/")
    steps = [*parents, last or first + "".join(map(str.title, rest))]
    return "/".join("{*}" + step for step in steps)


def _unreadable(reason: str) -> UnreadableReply:
    return UnreadableReply(f"La réponse d’Enedis est refusée : {reason}.", operator=sge.OPERATOR)
