"""Queries and answers of the reading API. Docstrings and help texts end up in the schema."""

from typing import Any

from rest_framework import serializers as fields
from rest_framework.serializers import Serializer

from mesures import exports
from mesures.analyse.agregats import Maille
from mesures.analyse.annuel import Methode
from mesures.analyse.controle import EtatJour
from mesures.api.serializers.collectes import (
    CodeField,
    DayField,
    SerieQuerySerializer,
    SerieSerializer,
)
from mesures.ledger.contract import FORMULA, HOURS, POWER
from mesures.ledger.entries import Anomalie, Source
from mesures.series import Sens
from portal.ui.spreadsheets import Format

SOURCES = ["COURBE", "PMAX", "INDEX"]


class Decimals(fields.FloatField):
    def to_representation(self, value: float) -> Any:
        return exports.rounded(value)


class Whole(fields.IntegerField):
    def to_representation(self, value: float) -> int:
        return round(value)


def _integer(help_text: str = "", **options: Any) -> fields.IntegerField:
    return Whole(allow_null=True, help_text=help_text, **options)


class BornesSerializer(Serializer[Any]):
    debut = DayField(required=False, help_text="Premier jour, à l’heure de Paris.")
    fin = DayField(required=False, help_text="Lendemain du dernier jour.")

    @property
    def bornes(self) -> tuple[Any, Any]:
        return self.validated_data.get("debut"), self.validated_data.get("fin")


class AgregatsQuerySerializer(BornesSerializer, SerieQuerySerializer):
    maille = fields.ChoiceField(Maille.choices[1:], default=Maille.JOUR.value)


class ExportQuerySerializer(BornesSerializer, SerieQuerySerializer):
    maille = fields.ChoiceField(Maille.choices, default=Maille.ECHANTILLON.value)
    format = fields.ChoiceField(Format.choices, default=Format.CSV_STANDARD.value)


class ChoixQuerySerializer(BornesSerializer):
    sens = CodeField(
        Sens.choices, required=False, help_text="SOUTIRAGE, sauf si seule l’injection est connue."
    )
    corrigees = fields.BooleanField(
        allow_null=True, default=None, help_text="La courbe brute, sauf si elle seule manque."
    )


class RegistreQuerySerializer(ChoixQuerySerializer):
    maille = fields.ChoiceField(Maille.choices[2:], default=Maille.JOUR.value)


class ExportRegistreQuerySerializer(RegistreQuerySerializer):
    format = fields.ChoiceField(Format.choices, default=Format.CSV_STANDARD.value)


class ClientQuerySerializer(BornesSerializer):
    seule = fields.BooleanField(
        default=False, help_text="Sans les autres autorisations du même client."
    )


class SommeQuerySerializer(ClientQuerySerializer):
    maille = fields.ChoiceField(Maille.choices, default=Maille.JOUR.value)


class PeriodeLueSerializer(Serializer[Any]):
    debut = fields.DateField()
    fin = fields.DateField(help_text="Exclue.")


class SerieStockeeSerializer(SerieSerializer):
    libelle = fields.CharField()
    unite = fields.CharField(allow_blank=True)
    periode = PeriodeLueSerializer()
    mailles = fields.ListField(child=fields.ChoiceField(Maille.choices))


class IntervalleSerializer(Serializer[Any]):
    debut = fields.DateTimeField()
    fin = fields.DateTimeField()
    couverture = fields.FloatField(source="part_mesuree", help_text="Part mesurée, de 0 à 1.")
    complet = fields.BooleanField()


class TotalSerializer(IntervalleSerializer):
    energie_wh = _integer("Sur la part mesurée : rien n’est estimé.", source="energie")


def _by_source() -> fields.DictField:
    return fields.DictField(
        child=fields.IntegerField(),
        help_text="Nombre de jours tirés de INDEX, COURBE, ENERGIE ou FACTURATION.",
    )


class TotalDuRegistreSerializer(TotalSerializer):
    """`complet` exige que chaque jour soit connu et qu’aucun ne soit estimé."""

    energie_wh = _integer("Sur les jours connus, jours estimés compris.", source="energie")
    jours_estimes = fields.IntegerField(
        help_text="Répartis au prorata entre deux relevés, estimés ou contestés."
    )
    jours_par_source = _by_source()


class LigneDuRegistreSerializer(Serializer[Any]):
    """Un jour ou un mois. Les trois postes font l’énergie, et les lignes font les totaux."""

    debut = fields.DateField(source="periode.debut")
    fin = fields.DateField(source="periode.fin", help_text="Exclue.")
    energie_wh = Decimals(source="total.energie", allow_null=True)
    pleines_wh = Decimals(source="pleines", allow_null=True)
    creuses_wh = Decimals(source="creuses", allow_null=True)
    sans_classe_wh = Decimals(source="sans_classe", allow_null=True)
    couverture = fields.FloatField(source="total.part_mesuree")
    complet = fields.BooleanField(source="total.complet")
    classes_completes = fields.BooleanField()
    jours_estimes = fields.IntegerField(source="total.jours_estimes")
    source = fields.ChoiceField(Source.choices, allow_null=True)  # type: ignore[assignment]
    source_classes = fields.ChoiceField(Source.choices, allow_null=True)


class AnomalieSerializer(PeriodeLueSerializer):
    """Des jours sur lesquels une source a été écartée."""

    anomalie = fields.ChoiceField(Anomalie.choices)
    source = fields.CharField(help_text="INDEX, COURBE, ENERGIE, FACTURATION ou PMAX.")  # type: ignore[assignment]


class EnVigueurSerializer(Serializer[Any]):
    periode = PeriodeLueSerializer()
    formule = fields.CharField(allow_blank=True)
    souscrite = _integer("En `unite_souscrite`.", source="contrat.souscrite")
    heures_creuses = fields.CharField(allow_blank=True)
    supposes = fields.ListField(
        child=fields.ChoiceField([FORMULA, POWER, HOURS]),
        help_text="Valeurs relevées plus tard, et supposées faute d’historique.",
    )


class CadranAgregeSerializer(Serializer[Any]):
    grille = fields.CharField(help_text="Chaque grille compte toute l’énergie une fois.")
    calendrier = fields.CharField(allow_blank=True)
    classe = fields.CharField(allow_blank=True)
    code = fields.CharField(allow_blank=True)


class AgregatSerializer(IntervalleSerializer):
    """Une heure, un jour ou un mois. Ce qui n’a pas de sens pour la série est nul."""

    energie = Decimals(allow_null=True, help_text="En `unite_energie`, sur la part mesurée.")
    moyenne = Decimals(allow_null=True)
    minimum = _integer()
    maximum = _integer()
    cadran = CadranAgregeSerializer(required=False, help_text="Pour les index.")


class PageDAgregatsSerializer(Serializer[Any]):
    unite = fields.CharField(allow_blank=True)
    unite_energie = fields.CharField(allow_blank=True)
    results = AgregatSerializer(many=True)
    next = fields.URLField(allow_null=True)


class JourSerializer(Serializer[Any]):
    jour = fields.DateField(source="courbe.jour")
    etat = fields.ChoiceField(EtatJour.choices)
    couverture = fields.FloatField(
        source="courbe.part_mesuree", help_text="De la courbe, de 0 à 1."
    )
    courbe_wh = Decimals(source="courbe.energie", allow_null=True)
    energie_wh = _integer("L’énergie du jour selon Enedis.")
    ecart_wh = Decimals(allow_null=True, help_text="Courbe moins énergie, si le jour est complet.")


class AnnuelleSerializer(Serializer[Any]):
    energie_wh = fields.IntegerField()
    mesuree_wh = fields.IntegerField(help_text="La part qui n’est pas estimée.")
    periode = PeriodeLueSerializer()
    jours_mesures = fields.IntegerField()
    jours_estimes = fields.IntegerField(help_text="Connus au prorata, ou par une estimation.")
    jours_factures = fields.IntegerField(help_text="Tirés de la facturation.")
    methode = fields.ChoiceField(Methode.choices)
    explication = fields.CharField()


class MoisSerializer(Serializer[Any]):
    actuel = TotalDuRegistreSerializer()
    precedent = TotalDuRegistreSerializer(help_text="Le même mois, un an plus tôt.")
    evolution = Decimals(allow_null=True, help_text="0.1 pour +10 %, entre deux mois complets.")


class PointeSerializer(Serializer[Any]):
    valeur = fields.IntegerField()
    instant = fields.DateTimeField(allow_null=True)
    pas_minutes = _integer("Durée sur laquelle la valeur est moyennée.")


class RepartitionSerializer(Serializer[Any]):
    source = fields.ChoiceField(Source.choices)  # type: ignore[assignment]
    methode = fields.CharField()
    total = TotalDuRegistreSerializer()
    pleines_wh = fields.IntegerField()
    creuses_wh = fields.IntegerField()
    sans_classe_wh = fields.IntegerField(
        source="autres_wh", help_text="Le reste de l’énergie de la période."
    )
    part_creuses = Decimals(allow_null=True)


class ClasseSerializer(Serializer[Any]):
    code = fields.CharField()
    libelle = fields.CharField()
    energie_wh = _integer()
    maximum_w = _integer(source="maximum")
    souscrite = _integer("En `unite_souscrite`.")
    minutes_depassement = _integer(
        "Nul si la puissance souscrite n’est pas connue.", source="depasse"
    )


class DepassementsSerializer(Serializer[Any]):
    source = fields.ChoiceField(SOURCES)  # type: ignore[assignment]
    methode = fields.CharField()
    jours = _integer()
    mois = _integer()
    minutes = _integer()


class ConseilSerializer(Serializer[Any]):
    puissance = _integer("Nulle au-delà des 250 kVA de la basse tension.")
    unite = fields.CharField()
    source = fields.ChoiceField(SOURCES)  # type: ignore[assignment]
    methode = fields.CharField()
    par_classe = fields.DictField(child=_integer())
    avertissement = fields.CharField(allow_blank=True, help_text="Quand les phases manquent.")


class CadranLuSerializer(Serializer[Any]):
    classe = fields.CharField(allow_blank=True)
    libelle = fields.CharField(allow_blank=True)
    dernier_index = fields.IntegerField(source="dernier.valeur")
    releve_le = fields.DateTimeField(source="dernier.instant")
    total = TotalSerializer(source="cumul", allow_null=True)
    ruptures = fields.IntegerField(help_text="Intervalles écartés : changement de compteur.")
    sauts = fields.IntegerField(help_text="Hausses écartées : impossibles pour le raccordement.")
    signales = fields.IntegerField(help_text="Relevés qu’Enedis signale par `iv`.")


class GrilleLueSerializer(Serializer[Any]):
    """Une grille compte toute l’énergie : n’en additionnez jamais deux."""

    grille = fields.CharField()
    calendrier = fields.CharField(allow_blank=True)
    total = TotalSerializer(allow_null=True)
    cadrans = CadranLuSerializer(many=True)


class MonotoneSerializer(Serializer[Any]):
    heures = Decimals(help_text="Durée pendant laquelle la puissance est atteinte ou dépassée.")
    puissance_w = fields.IntegerField()

    def to_representation(self, instance: Any) -> dict[str, Any]:
        """Direct, since there are hundreds in an answer."""
        return {"heures": exports.rounded(instance.heures), "puissance_w": instance.puissance_w}


class SyntheseSerializer(Serializer[Any]):
    """Ce que les mesures ou l’autorisation ne permettent pas de calculer est nul."""

    periode = PeriodeLueSerializer()
    sens = fields.CharField(source="choix.sens")
    corrigees = fields.BooleanField(source="choix.corrigees")
    energie = TotalDuRegistreSerializer()
    annuelle = AnnuelleSerializer(allow_null=True)
    mois = MoisSerializer(many=True)
    courbe = TotalSerializer(help_text="Ce que la courbe couvre de la période.")
    jours_en_ecart = fields.IntegerField()
    pointe_w = PointeSerializer(source="pointe", allow_null=True)
    pmax_va = PointeSerializer(source="pmax.pointe", allow_null=True)
    talon_w = _integer("Puissance atteinte ou dépassée 95 % du temps.")
    monotone = MonotoneSerializer(many=True)
    repartition = RepartitionSerializer(allow_null=True)
    souscrite = _integer("Exige la portée `donnees_contractuelles`.", source="contrat.souscrite")
    unite_souscrite = fields.CharField(source="contrat.unite", help_text="VA ou W.")
    classes = ClasseSerializer(many=True)
    sans_classe_wh = fields.IntegerField(help_text="Ce que `classes` laisse de `energie`.")
    classes_obstacle = fields.CharField(
        source="contrat.obstacle",
        allow_blank=True,
        help_text="Pourquoi les classes temporelles ne sont pas placées.",
    )
    depassements = DepassementsSerializer(allow_null=True)
    souscription = ConseilSerializer(source="conseil", allow_null=True)
    grilles = GrilleLueSerializer(many=True)
    contrats = EnVigueurSerializer(many=True, help_text="Ce qui était en vigueur, jour après jour.")
    anomalies = AnomalieSerializer(many=True)


class SiteSerializer(Serializer[Any]):
    prm = fields.CharField(source="point.prm")
    adresse = fields.CharField(allow_blank=True)
    energie = TotalDuRegistreSerializer()
    repartition = RepartitionSerializer(allow_null=True)
    part = Decimals(allow_null=True, help_text="De l’énergie mesurée du client.")
    annuelle = AnnuelleSerializer(allow_null=True)
    pointe_w = _integer()
    pmax_va = _integer()
    souscrite = Decimals(allow_null=True, help_text="Exige la portée `donnees_contractuelles`.")
    souscrite_unite = fields.CharField(allow_blank=True)


class MultisiteSerializer(Serializer[Any]):
    client_nom = fields.CharField(source="client.autorisation.client_nom")
    autorisations = fields.ListField(child=fields.IntegerField(), source="client.numeros")
    periode = PeriodeLueSerializer()
    energie = TotalSerializer()
    annuelle_wh = _integer("Somme des consommations annuelles des sites qui en ont une.")
    pleines_wh = fields.IntegerField()
    creuses_wh = fields.IntegerField()
    sans_classe_wh = fields.IntegerField(help_text="Le reste de `energie`.")
    sites_estimes = fields.IntegerField()
    sites_sans_mesure = fields.IntegerField()
    identifiants_inconnus = fields.IntegerField(
        source="client.inconnus", help_text="PCE, ou PRM jamais consultés."
    )
    sites = SiteSerializer(many=True)


class SommeSerializer(IntervalleSerializer):
    energie_wh = Decimals(source="energie", allow_null=True)
    moyenne_w = Decimals(source="moyenne", allow_null=True, help_text="Un minimum, si incomplet.")


class PageDeSommesSerializer(Serializer[Any]):
    sites = fields.IntegerField(help_text="Nombre de sites qui ont une courbe.")
    results = SommeSerializer(many=True)
    next = fields.URLField(allow_null=True)
