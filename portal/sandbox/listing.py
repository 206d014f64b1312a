"""What the simulators hold, as the command prints it."""

from portal.sandbox.sge import catalogue


def text() -> str:
    lines = ["", "Points d’électricité (PRM)"]
    lines += [f"  {prm}  {point.description}" for prm, point in catalogue.POINTS.items()]
    last = catalogue.ordinary_prm(catalogue.ORDINARY_COUNT - 1)
    lines.append(f"  {catalogue.ordinary_prm(0)} à {last}  Points ordinaires")
    return "\n".join(lines)
