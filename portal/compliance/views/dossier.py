import datetime as dt

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.shortcuts import render
from django.views.decorators.http import require_http_methods

from points.forms import split_points
from portal import identifiers, paris
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.compliance import archive, dossier
from portal.ui.forms import FrenchDateField

ERRORS_SHOWN = 10


class DossierForm(forms.Form):
    points = forms.CharField(
        label="PRM ou PCE",
        help_text="Un par ligne, ou séparés par des virgules. Les espaces sont admis.",
        widget=forms.Textarea({"rows": 7, "spellcheck": "false"}),
    )
    du = FrenchDateField(label="Du")
    au = FrenchDateField(label="Au (inclus)")

    def clean_points(self) -> list[str]:
        typed = split_points(self.cleaned_data["points"])
        if not typed:
            raise ValidationError("Collez au moins un PRM ou un PCE.")
        points, errors = set(), []
        for each in typed:
            try:
                points.add(identifiers.clean_prm_or_pce(each))
            except ValidationError as error:
                errors.append(error)
        if errors:
            raise ValidationError(errors[:ERRORS_SHOWN])
        return sorted(points)


@require_http_methods(["GET", "HEAD", "POST"])
@requires(Droit.LIRE_JOURNAL)
def constituer(request: PageRequest) -> HttpResponseBase:
    today = paris.today()
    initial = {
        "points": request.GET.get("points", ""),
        "du": today - dt.timedelta(days=365),
        "au": today,
    }
    form = DossierForm(request.POST if request.method == "POST" else None, initial=initial)
    prepared = None
    if form.is_valid():
        try:
            prepared = dossier.prepare(user=request.user, **form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error)
    if prepared and "apercu" not in request.POST:
        name = f"dossier-audit-{prepared.du}-{prepared.au}"
        return archive.download(name, dossier.export(prepared))
    context = {
        "form": form,
        "dossier": prepared,
        "max_points": dossier.MAX_POINTS,
        "max_calls": dossier.MAX_CALLS,
    }
    return render(request, "compliance/dossier.html", context)
