"""A point's TURPE study, and the rankings by saving."""

import re
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from mesures.api.serializers.turpe import (
    GrilleTurpeSerializer,
    MontantsSerializer,
    Nombre,
    Puissances,
    euros,
)
from mesures.models import Economie
from mesures.selectors.turpe.etudes import EtudeDuPoint
from mesures.turpe.conseil import ACTIONS
from mesures.turpe.etude import Etude, Option
from mesures.turpe.formules import TurpeError, formule_of, souscrire
from portal.jobs.models import Job

ACTION = f"{', '.join(ACTIONS)}."


class EssaiQuerySerializer(serializers.Serializer[Any]):
    formule = serializers.CharField(
        required=False, help_text="À chiffrer dans `essai`. Par défaut, la formule actuelle."
    )
    puissances = serializers.CharField(
        required=False,
        max_length=100,
        help_text="À chiffrer dans `essai` : un nombre, ou un par classe, comme `60/60/80/100`.",
    )

    def essai(self, etude: Etude) -> Option | None:
        asked, now = self.validated_data, etude.site.souscription
        if not any(asked.values()):
            return None
        formule = formule_of(asked.get("formule") or now.formule.code)
        typed = asked.get("puissances") or "/".join(map(str, now.puissances))
        parts = re.split("[/;,]" if formule.par_classe else "[/;]", typed)
        powers: Any = parts[0]
        if len(set(parts)) > 1:
            if len(parts) != len(formule.classes):
                order = "/".join(formule.classes)
                raise TurpeError(f"Donnez une puissance, ou une par classe : {order}.")
            powers = dict(zip(formule.classes, parts, strict=True))
        return etude.essayer(souscrire(formule, Puissances().to_internal_value(powers)))


class OptionTurpeSerializer(MontantsSerializer):
    """A year at today's prices. The context's `etude` gives the saving."""

    economie = serializers.SerializerMethodField(
        help_text="Le `total` actuel moins celui-ci : négative si l’option coûte plus."
    )
    energies_kwh = serializers.DictField(child=Nombre())
    heures_depassement = Nombre(allow_null=True, help_text="Par an. Nul sans courbe de charge.")
    disjoncte = serializers.BooleanField(help_text="Un appel relevé dépasse cette puissance.")

    @extend_schema_field(euros())
    def get_economie(self, option: Option) -> str:
        return f"{self.context['etude'].economie(option):.2f}"


class ConseilTurpeSerializer(serializers.Serializer[Any]):
    action = serializers.CharField(help_text=ACTION)
    formule = serializers.CharField(source="option.formule.code")
    puissances = serializers.DictField(child=Nombre(), source="option.souscription.par_classe")
    economie = euros("Par an, hors CTA. Négative s’il faut plus de puissance.")
    economie_cta = euros()
    texte = serializers.CharField()


class FormuleEcarteeSerializer(serializers.Serializer[Any]):
    formule = serializers.CharField()
    motif = serializers.CharField()


class MoisTurpeSerializer(serializers.Serializer[Any]):
    debut = serializers.DateField()
    fin = serializers.DateField()
    energie_kwh = serializers.FloatField()
    estimee_kwh = serializers.FloatField(help_text="La part de `energie_kwh` qui est estimée.")


class PointeTurpeSerializer(serializers.Serializer[Any]):
    valeur = serializers.IntegerField()
    unite = serializers.CharField(help_text="VA (compteur) ou W (courbe).")
    instant = serializers.DateTimeField(allow_null=True)


class EtudeTurpeSerializer(serializers.Serializer[EtudeDuPoint]):
    prm = serializers.CharField(source="point.prm")
    adresse = serializers.CharField(allow_blank=True)
    debut = serializers.DateField(source="etude.annee.periode.debut")
    fin = serializers.DateField(source="etude.annee.periode.fin")
    jours_mesures = serializers.IntegerField(source="etude.annee.jours")
    couverture_courbe = serializers.FloatField(
        source="etude.couverture_courbe", allow_null=True, help_text="De 0 à 1, au-delà de 36 kVA."
    )
    fiable = serializers.BooleanField(help_text="Les données couvrent presque toute l’année.")
    energie_kwh = serializers.FloatField(source="etude.annee.energie_kwh")
    pointe = PointeTurpeSerializer(source="etude.annee.pointe", allow_null=True)
    mois = serializers.SerializerMethodField()
    grille = GrilleTurpeSerializer(source="etude.grille")
    actuel = OptionTurpeSerializer(source="etude.actuel")
    options = OptionTurpeSerializer(
        source="etude.options", many=True, help_text="De la moins chère à la plus chère."
    )
    ecartees = serializers.SerializerMethodField()
    essai = serializers.SerializerMethodField()
    conseil = ConseilTurpeSerializer()
    avertissements = serializers.ListField(child=serializers.CharField())
    hypotheses = serializers.ListField(child=serializers.CharField())

    @extend_schema_field(MoisTurpeSerializer(many=True))
    def get_mois(self, site: EtudeDuPoint) -> list[dict[str, Any]]:
        annee = site.etude.annee
        return [
            vars(mois.periode)
            | {"energie_kwh": round(mois.wh + wh) / 1000, "estimee_kwh": round(wh) / 1000}
            for mois, wh in zip(annee.mois, annee.estimees_wh, strict=True)
        ]

    @extend_schema_field(FormuleEcarteeSerializer(many=True))
    def get_ecartees(self, site: EtudeDuPoint) -> list[dict[str, str]]:
        return [{"formule": f.code, "motif": motif} for f, motif in site.etude.ecartees.items()]

    @extend_schema_field(OptionTurpeSerializer(allow_null=True))
    def get_essai(self, site: EtudeDuPoint) -> Any:
        essai = self.context.get("essai")
        return OptionTurpeSerializer(essai, context=self.context).data if essai else None


class EconomieSerializer(serializers.ModelSerializer[Economie]):
    prm = serializers.CharField(source="point.prm")
    cout = euros("Le TURPE annuel actuel.")
    economie = euros("Par an, hors CTA. Jamais négative.")
    action = serializers.CharField(help_text=ACTION)
    jours_mesures = serializers.IntegerField(source="jours")

    class Meta:
        model = Economie
        fields = [
            *("prm", "economie", "cout", "action", "formule", "puissances", "formule_conseillee"),
            *("puissances_conseillees", "heures_depassement", "energie_kwh", "debut", "fin"),
            *("jours_mesures", "fiable", "calculee_le"),
        ]


class PerimetreSerializer(serializers.Serializer[Any]):
    client = serializers.IntegerField(
        required=False,
        allow_null=True,
        min_value=1,
        max_value=2**62,
        help_text="Pour s’en tenir aux sites de ce client.",
    )


class SyntheseQuerySerializer(PerimetreSerializer):
    prm = serializers.CharField(required=False, help_text="Ou des PRM, séparés par des virgules.")


class ClassementSerializer(serializers.ModelSerializer[Job]):
    class Meta:
        model = Job
        fields = ["id", "etat", "fait", "total", "message", "cree_le", "termine_le"]
