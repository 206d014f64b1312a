from collections.abc import Iterator
from functools import cache
from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from mesures import access, exports
from mesures.access import Reading
from mesures.analyse import index
from mesures.analyse.agregats import Agregat, Maille
from mesures.api.serializers import consommation as serializers
from mesures.api.views.collectes import PRM
from mesures.ledger.rows import rows
from mesures.models import Serie
from mesures.periode import DAY, Periode
from mesures.selectors import cadrans, multisite, sources
from mesures.selectors.consommation import Consommation
from mesures.selectors.historique import Historique, choisir
from mesures.selectors.sites import SitesDuClient, client_of
from mesures.selectors.synthese import synthese_of
from mesures.series import TypeMesure
from points.models import Point
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet
from portal.ui.spreadsheets import XLSX_TYPE

HOURLY_PAGE_DAYS = 92
WORKBOOK = {(200, XLSX_TYPE): OpenApiTypes.BINARY}
A_DAY = OpenApiExample(
    "Un jour de courbe",
    {
        "unite": "W",
        "unite_energie": "Wh",
        "results": [
            {
                "debut": "2026-01-05T00:00:00+01:00",
                "fin": "2026-01-06T00:00:00+01:00",
                "couverture": 1.0,
                "complet": True,
                "energie": 18_240,
                "moyenne": 760,
                "minimum": 142,
                "maximum": 3_918,
            }
        ],
        "next": None,
    },
    response_only=True,
)


class ReadingViewSet(ApiViewSet[Serie]):
    queryset = Serie.objects.none()
    filter_backends = ()

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """A client may accept the file's type alone; errors stay problem documents."""
        return super().perform_content_negotiation(
            request, force or self.action in ("exporter", "exporter_registre")
        )

    def asked(self, query: type[serializers.BornesSerializer]) -> Any:
        asked = query(data=self.request.query_params)
        asked.is_valid(raise_exception=True)
        return asked

    def first_page(self, periode: Periode, days: int | None) -> tuple[Periode, str | None]:
        if days is None or len(periode) <= days:
            return periode, None
        cut = periode.debut + days * DAY
        url = replace_query_param(self.request.build_absolute_uri(), "debut", str(cut))
        return Periode(periode.debut, cut), replace_query_param(url, "fin", str(periode.fin))


@extend_schema(tags=["analyse"], parameters=[PRM])
class PointViewSet(ReadingViewSet):
    droits = dict.fromkeys(
        [
            "series",
            "agregats",
            "synthese",
            "couverture",
            "exporter",
            "registre",
            "exporter_registre",
        ],
        Droit.LIRE_POINTS,
    )

    def point(self) -> Point:
        return Point.objects.get_for(self.user, self.kwargs["prm"])

    def dossier(self) -> Consommation:
        dossier = Consommation(self.user, self.point())
        dossier.require_any()
        return dossier

    def historique(self, asked: Any = None) -> Historique:
        dossier = self.dossier()
        asked = asked or self.asked(serializers.ChoixQuerySerializer)
        choix = choisir(
            dossier, asked.validated_data.get("sens"), asked.validated_data["corrigees"]
        )
        return Historique(dossier, choix, *asked.bornes)

    @extend_schema(
        summary="Lister les séries enregistrées d’un point",
        responses=serializers.SerieStockeeSerializer(many=True),
    )
    def series(self, request: Request, prm: str) -> Response:
        dossier = self.dossier()
        found = [
            vars(key)
            | {
                "libelle": str(key),
                "unite": serie.unite,
                "periode": periode,
                "mailles": sources.mailles(key),
            }
            for key, serie in dossier.series.items()
            if (periode := dossier.etendue([key]))
        ]
        dossier.record(vue="series")
        results = serializers.SerieStockeeSerializer(found, many=True).data
        return Response({"results": results, "next": None})

    @extend_schema(
        summary="Lire une série par heure, par jour ou par mois",
        description="Chaque intervalle de la période est rendu, même vide. Sans bornes, la période "
        "est celle des mesures enregistrées. Les index vont de relevé à relevé, cadran par cadran.",
        parameters=[serializers.AgregatsQuerySerializer],
        responses=serializers.PageDAgregatsSerializer,
        examples=[A_DAY],
    )
    def agregats(self, request: Request, prm: str) -> Response:
        point, asked = self.point(), self.asked(serializers.AgregatsQuerySerializer)
        reading = access.reading(self.user, point, asked.key)
        maille = sources.check_maille(reading.key, Maille(asked.validated_data["maille"]))
        periode, following = self.first_page(
            sources.periode_of(reading, *asked.bornes),
            HOURLY_PAGE_DAYS if maille == Maille.HEURE else None,
        )
        page = {
            "unite": sources.unite(reading),
            "unite_energie": sources.unite_energie(reading),
            "results": _aggregates(reading, maille, periode),
            "next": following,
        }
        reading.record(debut=str(periode.debut), fin=str(periode.fin), maille=maille.value)
        return Response(serializers.PageDAgregatsSerializer(page).data)

    @extend_schema(
        summary="Calculer les chiffres clés d’un point",
        description="Consommation annuelle, pointe, talon, heures creuses, dépassements et "
        "souscription suffisante, chacun avec sa méthode. Sans `debut`, sur les 365 derniers "
        "jours mesurés.",
        parameters=[serializers.ChoixQuerySerializer],
        responses=serializers.SyntheseSerializer,
    )
    def synthese(self, request: Request, prm: str) -> Response:
        historique = self.historique()
        document = _synthese_serializer().to_representation(synthese_of(historique))
        historique.record("synthese")
        return Response(document)

    @extend_schema(
        summary="Lire la consommation par jour ou par mois, toutes sources réunies",
        description="Le registre que lisent tous les chiffres : chaque jour vient des index, de la "
        "courbe, de l’énergie quotidienne ou de la facturation, et dit de laquelle.",
        parameters=[serializers.RegistreQuerySerializer],
        responses=serializers.LigneDuRegistreSerializer(many=True),
    )
    def registre(self, request: Request, prm: str) -> Response:
        asked = self.asked(serializers.RegistreQuerySerializer)
        historique, maille = self.historique(asked), Maille(asked.validated_data["maille"])
        periode = historique.whole(*asked.bornes)
        found = rows(historique.ledger, maille, periode)
        results = serializers.LigneDuRegistreSerializer(found, many=True).data
        historique.dossier.record(vue="registre", debut=str(periode.debut), fin=str(periode.fin))
        return Response({"results": results, "next": None})

    @extend_schema(
        summary="Exporter la consommation par jour ou par mois",
        parameters=[serializers.ExportRegistreQuerySerializer],
        responses={(200, "text/csv"): OpenApiTypes.STR} | WORKBOOK,
    )
    def exporter_registre(self, request: Request, prm: str) -> HttpResponseBase:
        asked = self.asked(serializers.ExportRegistreQuerySerializer)
        debut, fin = asked.bornes
        return exports.exporter_registre(
            historique=self.historique(asked),
            maille=Maille(asked.validated_data["maille"]),
            format=asked.validated_data["format"],
            debut=debut,
            fin=fin,
        )

    @extend_schema(
        summary="Contrôler la courbe jour par jour",
        description="Dit ce que la courbe couvre de chaque jour, et la compare à l’énergie "
        "quotidienne d’Enedis. Sans `debut`, sur les 365 derniers jours mesurés.",
        parameters=[serializers.ChoixQuerySerializer],
        responses=serializers.JourSerializer(many=True),
    )
    def couverture(self, request: Request, prm: str) -> Response:
        historique = self.historique()
        days = [day for day in historique.controles if day.courbe.jour in historique.periode]
        historique.record("couverture")
        return Response({"results": serializers.JourSerializer(days, many=True).data, "next": None})

    @extend_schema(
        summary="Exporter une série en CSV ou en XLSX",
        parameters=[serializers.ExportQuerySerializer],
        responses={(200, "text/csv"): OpenApiTypes.STR} | WORKBOOK,
    )
    def exporter(self, request: Request, prm: str) -> HttpResponseBase:
        point, asked = self.point(), self.asked(serializers.ExportQuerySerializer)
        debut, fin = asked.bornes
        return exports.exporter(
            reading=access.reading(self.user, point, asked.key),
            maille=Maille(asked.validated_data["maille"]),
            format=asked.validated_data["format"],
            debut=debut,
            fin=fin,
        )


@cache
def _synthese_serializer() -> serializers.SyntheseSerializer:
    """Shared, since making its hundred fields takes longer than filling them."""
    return serializers.SyntheseSerializer()


def _aggregates(reading: Reading, maille: Maille, periode: Periode) -> Iterator[dict[str, Any]]:
    adds_up, is_curve = sources.unite_energie(reading), reading.key.type == TypeMesure.COURBE

    def document(each: Agregat) -> dict[str, Any]:
        shared = ("debut", "fin", "part_mesuree", "complet", "minimum", "maximum")
        return {name: getattr(each, name) for name in shared} | {
            "energie": each.energie if adds_up else None,
            "moyenne": each.moyenne if is_curve else None,
        }

    if reading.key.type != TypeMesure.INDEX:
        yield from map(document, sources.agreger(reading, maille, periode))
        return
    for cadran, _, steps in cadrans.with_rises(reading, periode):
        for each in index.by_bucket(steps, maille):
            yield document(each) | {"cadran": cadran}


@extend_schema(tags=["analyse"])
class MultisiteViewSet(ReadingViewSet):
    droits = dict.fromkeys(["bilan", "courbe", "exporter"], Droit.LIRE_AUTORISATIONS)

    def customer(self, asked: Any, *, curves: bool = False) -> tuple[SitesDuClient, Periode]:
        pk, seule = self.kwargs["id"], asked.validated_data["seule"]
        client = client_of(user=self.user, pk=pk, seule=seule)
        span = (multisite.etendue_courbes if curves else multisite.etendue)(client)
        return client, sources.reference(span, *asked.bornes)

    @extend_schema(
        summary="Lire le bilan multisite d’un client",
        description="Réunit les sites de cette autorisation et des autres autorisations valides du "
        "même client, et des établissements de même SIREN.",
        parameters=[serializers.ClientQuerySerializer],
        responses=serializers.MultisiteSerializer,
    )
    def bilan(self, request: Request, id: int) -> Response:
        client, periode = self.customer(self.asked(serializers.ClientQuerySerializer))
        bilan = multisite.bilan_of(client, periode)
        document = serializers.MultisiteSerializer(bilan).data
        bilan.record()
        return Response(document)

    @extend_schema(
        summary="Lire la courbe sommée d’un client",
        description="La maille `echantillon` est le plus petit pas commun à tous les sites.",
        parameters=[serializers.SommeQuerySerializer],
        responses=serializers.PageDeSommesSerializer,
    )
    def courbe(self, request: Request, id: int) -> Response:
        asked = self.asked(serializers.SommeQuerySerializer)
        client, periode = self.customer(asked, curves=True)
        maille = Maille(asked.validated_data["maille"])
        is_fine = maille in (Maille.ECHANTILLON, Maille.HEURE)
        periode, following = self.first_page(periode, multisite.DETAIL_DAYS if is_fine else None)
        results = multisite.courbe_sommee(client, maille, periode)
        page = {"sites": len(client.courbes), "results": results, "next": following}
        client.record(courbes_only=True)
        return Response(serializers.PageDeSommesSerializer(page).data)

    @extend_schema(
        summary="Exporter le bilan multisite en XLSX",
        parameters=[serializers.ClientQuerySerializer],
        responses=WORKBOOK,
    )
    def exporter(self, request: Request, id: int) -> HttpResponseBase:
        client, periode = self.customer(self.asked(serializers.ClientQuerySerializer))
        return exports.exporter_sites(bilan=multisite.bilan_of(client, periode))
