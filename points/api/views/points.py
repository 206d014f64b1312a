from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from points import access
from points.api.serializers import points as serializers
from points.api.serializers.points import EXAMPLE_PRM, PointSerializer, validated
from points.fiche import storage
from points.filters import PointApiFilters
from points.models import Point, Portefeuille
from points.selectors import reading
from points.services import consultation
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet
from portal.audit import journal


@extend_schema(tags=["points"])
class PointViewSet(ApiViewSet[Point]):
    queryset = Point.objects.none()
    serializer_class: Any = PointSerializer
    filterset_class = PointApiFilters
    lookup_field = "prm"
    lookup_value_regex = "[0-9][^/]*"
    stateless_actions = {"reveler_cle"}
    droits = {
        "list": Droit.LIRE_POINTS,
        "retrieve": Droit.LIRE_POINTS,
        "changements": Droit.LIRE_POINTS,
        "create": Droit.CONSULTER_ENEDIS,
        "actualiser": Droit.CONSULTER_ENEDIS,
        "marquer": Droit.MARQUER_TITULAIRE,
        "reveler_cle": Droit.VOIR_CLE_TELEACCES,
    }

    def get_queryset(self) -> QuerySet[Point]:
        return storage.with_fiche(Point.objects.visible_to(self.user).with_site(self.user))

    @extend_schema(summary="Lister les points du portefeuille")
    def list(self, request: Request) -> Response:
        points = self.paginate_queryset(self.filter_queryset(self.get_queryset())) or []
        lectures: Any = reading.read_all(self.user, points)
        return self.get_paginated_response(PointSerializer(lectures, many=True).data)

    @extend_schema(summary="Lire un point enregistré")
    def retrieve(self, request: Request, prm: str) -> Response:
        return Response(self._document(prm))

    @extend_schema(
        summary="Consulter un point chez Enedis",
        description="Ajoute le point au portefeuille (201), ou l’actualise s’il y est déjà (200).",
        request=serializers.ConsultationSerializer,
        responses={200: PointSerializer, 201: PointSerializer},
        examples=[OpenApiExample("Un PRM", {"prm": EXAMPLE_PRM}, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        self.user.require(Droit.LIRE_POINTS)
        prm = validated(serializers.ConsultationSerializer, request)["prm"]
        ours = Portefeuille.objects.filter(organisation=self.user.organisation_id, point__prm=prm)
        code = status.HTTP_200_OK if ours.exists() else status.HTTP_201_CREATED
        consultation.consulter(prm=prm, user=self.user)
        location = reverse("api:point-detail", [prm], request=request)
        return Response(self._document(prm), code, headers={"Location": location})

    @extend_schema(summary="Consulter à nouveau un point", request=None)
    @action(detail=True, methods=["post"])
    def actualiser(self, request: Request, prm: str) -> Response:
        consultation.actualiser(point=Point.objects.get_for(self.user, prm), user=self.user)
        return Response(self._document(prm))

    @extend_schema(
        summary="Lister les changements constatés sur un point",
        responses=serializers.ChangementSerializer(many=True),
        filters=False,
    )
    @action(detail=True)
    def changements(self, request: Request, prm: str) -> Response:
        point = Point.objects.get_for(self.user, prm)
        found: Any = access.changements(self.user).filter(point=point).select_related("point")
        page: Any = self.paginate_queryset(found)
        reading.note_changes_read(self.user, page)
        return self.get_paginated_response(serializers.ChangementSerializer(page, many=True).data)

    @extend_schema(
        summary="Dire si nous fournissons ce point", request=serializers.MarquageSerializer
    )
    @action(detail=True, methods=["post"])
    def marquer(self, request: Request, prm: str) -> Response:
        point = Point.objects.get_for(self.user, prm)
        fourni = validated(serializers.MarquageSerializer, request)["fourni_par_nous"]
        consultation.marquer_fourni(point=point, user=self.user, fourni=fourni)
        return Response(self._document(prm))

    @extend_schema(
        summary="Révéler la clé de télé-accès d’un compteur",
        description="Réservé au fournisseur, sous autorisation. Inscrit au journal.",
        request=serializers.CleSerializer,
        responses=serializers.CleSerializer,
    )
    @action(detail=True, methods=["post"])
    def reveler_cle(self, request: Request, prm: str) -> Response:
        asked = validated(serializers.CleSerializer, request)
        cle = reading.reveler_cle(prm=prm, user=self.user, **asked)
        return Response(asked | {"cle": cle}, headers={"Cache-Control": "no-store"})

    def review_replay(self, document: Any) -> Any:
        if document.get("acces") != reading.EtatAcces.OUVERT:
            return document
        autorisation = access.find(self.user, document["prm"], reading.PORTEE)
        still_open = autorisation is not None and autorisation.pk == document["autorisation"]
        return document if still_open else self._document(document["prm"])

    def note_replay(self, document: Any) -> None:
        if document.get("acces") == reading.EtatAcces.OUVERT:
            read = {document["prm"]: document["autorisation"]}
            journal.record_each(
                "point.lu", user=self.user, autorisations=read, portee=reading.PORTEE
            )

    def _document(self, prm: str) -> Any:
        return PointSerializer(reading.read(self.user, prm)).data
