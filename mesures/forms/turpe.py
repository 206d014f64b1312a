"""The powers that an adviser tries on a point."""

from typing import Any

from django import forms

from mesures.forms.grilles import FrenchDecimalField
from mesures.turpe.etude import Etude, Option
from mesures.turpe.formules import FORMULES, Souscription, TurpeError, souscrire

SEULE = "puissance"


def query_of(souscription: Souscription) -> dict[str, Any]:
    """What fills the form with a subscription."""
    formule = souscription.formule
    powers = souscription.par_classe if formule.par_classe else {SEULE: souscription.puissances[0]}
    return {"formule": formule.code} | {name: kva.normalize() + 0 for name, kva in powers.items()}


class EssaiForm(forms.Form):
    """One field for each class above 36 kVA, or a single one. `option` is the priced result."""

    option: Option | None = None

    def __init__(self, data: Any, etude: Etude) -> None:
        super().__init__(data, auto_id="essai_%s")
        self.etude, own = etude, etude.actuel.formule
        offered = dict.fromkeys([*(option.formule for option in etude.options), own])
        self.fields["formule"] = forms.ChoiceField(
            label="Formule", choices=[(f.code, f"{f.code} : {f.libelle}") for f in offered]
        )
        for name in own.classes if own.par_classe else [SEULE]:
            label = f"{name if own.par_classe else 'Puissance'} ({own.unite})"
            self.fields[name] = FrenchDecimalField(label=label, min_value=0)

    def clean(self) -> None:
        if self.errors:
            return
        powers = dict(self.cleaned_data)
        formule = FORMULES[powers.pop("formule")]
        try:
            self.option = self.etude.essayer(souscrire(formule, powers.get(SEULE, powers)))
        except TurpeError as error:
            raise forms.ValidationError(error.message) from error
