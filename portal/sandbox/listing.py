"""What the simulators hold, for a terminal and for a browser."""

from collections.abc import Iterable, Sequence
from html import escape

from portal.sandbox.omega import catalogue as gas
from portal.sandbox.omega.store import Demande
from portal.sandbox.sge import catalogue as electricity
from portal.sandbox.soap import Reply

_STYLE = (
    "body{font:15px/1.5 system-ui,sans-serif;max-width:60rem;margin:2rem auto;padding:0 1rem;"
    "color:#1c2733}table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}"
    "th,td{text-align:left;padding:.3rem 1rem .3rem 0;border-bottom:1px solid #dde3ea}"
    "h2{margin-top:2.5rem;font-size:1.15rem}"
)


def catalogues() -> dict[str, list[tuple[str, str]]]:
    last_prm = electricity.ordinary_prm(electricity.ORDINARY_COUNT - 1)
    last_pce = gas.ordinary_pce(gas.ORDINARY_COUNT - 1)
    return {
        "Points d’électricité (PRM)": [
            *((prm, point.description) for prm, point in electricity.POINTS.items()),
            (electricity.ordinary_prm(0), f"Premier des points ordinaires, jusqu’à {last_prm}"),
        ],
        "Points de gaz (PCE)": [
            *((numero, f"{pce.tarif}, {pce.description}") for numero, pce in gas.PCES.items()),
            (gas.ordinary_pce(0), f"T2, premier des Gazpar ordinaires, jusqu’à {last_pce}"),
        ],
    }


def text() -> str:
    return "\n".join(
        f"\n{title}\n" + "\n".join(f"  {number:14}  {about}" for number, about in rows)
        for title, rows in catalogues().items()
    )


def page(demandes: list[Demande]) -> Reply:
    """Stands in for OMEGA's own portal, where a person settles an unknown outcome."""
    rows = [
        (each.numero, each.pce, each.reference, each.statut, f"{each.date:%d/%m/%Y} {each.plage}")
        for each in reversed(demandes)
    ]
    headings = ("Numéro", "PCE", "Référence fournisseur", "Statut", "Date")
    sections = [_section("Suivi des demandes OMEGA", headings, rows)]
    sections += [_section(title, ("Numéro", "Cas"), rows) for title, rows in catalogues().items()]
    html = (
        '<!DOCTYPE html><html lang="fr"><meta name="viewport" content="width=device-width">'
        f"<title>Bac à sable</title><style>{_STYLE}</style>"
        f"<main><h1>Bac à sable SGE et OMEGA</h1>{''.join(sections)}</main></html>"
    )
    return Reply(html.encode(), content_type="text/html; charset=utf-8")


def _section(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    table = f"<table>{line('th', headings)}{body}</table>" if body else "<p>Aucune demande.</p>"
    return f"<h2>{title}</h2>{table}"
