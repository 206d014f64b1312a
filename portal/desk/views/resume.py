from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from portal.accounts.guards import PageRequest
from portal.desk import digest
from portal.desk.models import Frequence, Resume


class ResumeForm(forms.Form):
    use_required_attribute = False

    frequence = forms.ChoiceField(
        label="Recevoir le résumé",
        required=False,
        widget=forms.RadioSelect,
        choices=[("", "Jamais"), *Frequence.choices],
    )


@require_http_methods(["GET", "POST"])
def resume(request: PageRequest) -> HttpResponse:
    chosen = Resume.objects.filter(user=request.user).values("frequence").first()
    data = request.POST if "frequence" in request.POST else None
    form = ResumeForm(data, initial=dict(chosen or {"frequence": ""}))
    if form.is_valid():
        digest.choisir(user=request.user, **form.cleaned_data)
        messages.success(request, "Votre choix est enregistré.")
        return redirect("desk:resume")
    context = {"form": form, "problem": digest.problem(request.user)}
    return render(request, "desk/resume.html", context)
