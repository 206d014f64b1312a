import datetime as dt
from typing import Any

from rest_framework import serializers

from mesures import regles
from mesures.access import ALWAYS
from mesures.lacunes import Motif
from mesures.models import Collecte, Grille, Volet
from mesures.periode import Periode
from mesures.series import CadreAcces, Grandeur, Pas, Sens, SerieKey, TypeMesure
from portal.jobs.models import Etat

PAGE_SIZE = 5000
KEY_FIELDS = ["type", "grandeur", "sens", "corrigees", "pas"]


class CodeField(serializers.ChoiceField):
    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(data.strip().upper() if isinstance(data, str) else data)


class PasField(CodeField):
    def to_internal_value(self, data: Any) -> Any:
        try:
            return super().to_internal_value(data)
        except serializers.ValidationError:
            reason = "Le pas vaut P1D ou P1M, et ne se choisit que pour les puissances maximales."
            raise regles.refusal("SGT441", reason) from None


class DayField(serializers.DateField):
    def to_internal_value(self, value: Any) -> dt.date:
        day = super().to_internal_value(value.strip() if isinstance(value, str) else value)
        if day not in ALWAYS:
            raise serializers.ValidationError("Cette année n’est pas plausible.")
        return day


class SerieSerializer(serializers.Serializer[Any]):
    type = CodeField(TypeMesure.choices)
    grandeur = CodeField(
        Grandeur.choices, required=False, help_text="Par défaut PA, EA ou PMA, selon le type."
    )
    sens = CodeField(Sens.choices, default=Sens.SOUTIRAGE.value)
    corrigees = serializers.BooleanField(
        default=False, help_text="Pour les courbes des segments C1 à C4 et P1 à P3."
    )
    pas = PasField(
        Pas.choices,
        required=False,
        allow_blank=True,
        allow_null=True,
        help_text="Pour PMAX seulement ; P1D par défaut.",
    )


class SerieQuerySerializer(SerieSerializer):
    """A series and a period. Once valid, read `key` and `periode`."""

    debut = DayField(help_text="Premier jour, à l’heure de Paris.")
    fin = DayField(help_text="Lendemain du dernier jour.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        named = {name: attrs[name] for name in KEY_FIELDS if attrs.get(name)}
        self.key: SerieKey = regles.serie_key(**named)
        self.periode = Periode(attrs.get("debut", ALWAYS.debut), attrs.get("fin", ALWAYS.fin))
        regles.require_order(self.periode)
        return attrs


class NouvelleCollecteSerializer(SerieQuerySerializer):
    cadre_acces = CodeField(
        CadreAcces.choices,
        required=False,
        help_text="Par défaut ACCORD_CLIENT. SERVICE_ACCES exige lui aussi une autorisation.",
    )


class MesuresQuerySerializer(SerieQuerySerializer):
    debut = DayField(required=False, help_text="Premier jour, à l’heure de Paris.")
    fin = DayField(required=False, help_text="Lendemain du dernier jour.")
    curseur = serializers.CharField(
        required=False, help_text="Position dans la liste, telle que `next` la donne."
    )
    limite = serializers.IntegerField(
        min_value=1, max_value=4 * PAGE_SIZE, default=PAGE_SIZE, help_text="Résultats par page."
    )


class QualiteSerializer(serializers.Serializer[Any]):
    n = serializers.CharField(allow_null=True, help_text="Nature de la mesure.")
    tc = serializers.CharField(allow_null=True, help_text="Façon dont un trou a été comblé.")
    iv = serializers.CharField(allow_null=True, help_text="Indice de vraisemblance.")
    ec = serializers.CharField(allow_null=True, help_text="Coupure ou état de l’horloge.")
    libelle = serializers.CharField(allow_blank=True)


class CadranSerializer(serializers.Serializer[Any]):
    grille = serializers.ChoiceField(
        Grille.choices, help_text="Chaque grille mesure toute l’énergie : ne les additionnez pas."
    )
    code = serializers.CharField(allow_blank=True)
    calendrier = serializers.CharField(allow_blank=True)
    libelle_calendrier = serializers.CharField(allow_blank=True)
    classe = serializers.CharField(allow_blank=True)
    libelle_classe = serializers.CharField(allow_blank=True)


class MesureSerializer(serializers.Serializer[Any]):
    """Une valeur sur [debut, fin). Pour un index, les deux bornes sont l’instant du relevé."""

    debut = serializers.DateTimeField()
    fin = serializers.DateTimeField()
    valeur = serializers.IntegerField(allow_null=True, help_text="Nulle si Enedis n’en a pas.")
    unite = serializers.CharField(allow_blank=True)
    grandeur = serializers.CharField()
    qualite = QualiteSerializer(required=False, help_text="Courbes et index.")
    instant = serializers.DateTimeField(
        required=False, allow_null=True, help_text="PMAX : quand la pointe a été atteinte."
    )
    cadran = CadranSerializer(required=False, help_text="Index.")
    contexte = serializers.CharField(required=False, allow_blank=True)
    type_releve = serializers.CharField(required=False, allow_blank=True)
    motif = serializers.CharField(required=False, allow_blank=True)
    etape = serializers.CharField(required=False, allow_blank=True)


class PageDeMesuresSerializer(serializers.Serializer[Any]):
    results = MesureSerializer(many=True)
    next = serializers.URLField(allow_null=True)


class OffreSerializer(serializers.Serializer[Any]):
    results = SerieSerializer(many=True)
    next = serializers.URLField(allow_null=True)


class LacuneSerializer(serializers.Serializer[Any]):
    debut = serializers.DateField()
    fin = serializers.DateField()
    motif = serializers.ChoiceField(Motif.choices)
    libelle = serializers.CharField()
    code_operateur = serializers.CharField(source="code", allow_blank=True)
    message = serializers.CharField(allow_blank=True)


class VoletSerializer(serializers.ModelSerializer[Volet]):
    lacunes = LacuneSerializer(many=True, help_text="Ce qui n’a pas été obtenu, et pourquoi.")

    class Meta:
        model = Volet
        fields = [
            *KEY_FIELDS,
            "cadre_acces",
            "debut",
            "fin",
            "valeurs_recues",
            "jours_obtenus",
            "jours_deja_complets",
            "lacunes",
        ]


class CollecteSerializer(serializers.ModelSerializer[Collecte]):
    url = serializers.HyperlinkedIdentityField("api:collecte-detail")
    prm = serializers.CharField(source="point.prm")
    etat = serializers.ChoiceField(Etat.choices, source="job.etat")
    fait = serializers.IntegerField(source="job.fait", help_text="Fenêtres traitées.")
    total = serializers.IntegerField(source="job.total")
    pourcentage = serializers.IntegerField(source="job.pourcentage")
    message = serializers.CharField(source="job.message", allow_blank=True)
    code = serializers.SerializerMethodField(help_text="La cause d’un échec, total ou partiel.")
    code_operateur = serializers.SerializerMethodField()
    conseil = serializers.CharField(allow_blank=True)
    debut = serializers.DateField(source="periode.debut", help_text="Après ajustement éventuel.")
    fin = serializers.DateField(source="periode.fin")
    valeurs_recues = serializers.IntegerField()
    volets = VoletSerializer(many=True, help_text="Un par série demandée.")
    cree_le = serializers.DateTimeField(source="job.cree_le")
    modifie_le = serializers.DateTimeField(source="job.modifie_le")
    termine_le = serializers.DateTimeField(source="job.termine_le", allow_null=True)

    class Meta:
        model = Collecte
        fields = [
            "id",
            "url",
            "prm",
            "nature",
            "etat",
            "fait",
            "total",
            "pourcentage",
            "message",
            "code",
            "code_operateur",
            "conseil",
            "avis",
            "debut",
            "fin",
            "valeurs_recues",
            "volets",
            "cree_le",
            "modifie_le",
            "termine_le",
        ]

    def get_code(self, collecte: Collecte) -> str | None:
        return collecte.job.erreur_code or None

    def get_code_operateur(self, collecte: Collecte) -> str | None:
        return collecte.job.code_operateur or None


class SuiviSerializer(serializers.Serializer[Any]):
    actif = serializers.BooleanField()
    par_fichiers = serializers.BooleanField(
        required=False,
        help_text="Enedis publie ses mesures chaque jour, et les appels ne comblent que les "
        "trous. Réservé au fournisseur. Absent d’une requête : inchangé.",
    )
    prochain_le = serializers.DateTimeField(read_only=True, allow_null=True)
    motif_arret = serializers.CharField(
        read_only=True, allow_blank=True, help_text="Pourquoi le portail l’a arrêté de lui-même."
    )
