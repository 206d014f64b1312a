import functools
from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer

from demandes.api.serializers import inputs, outputs
from demandes.api.serializers.outputs import DemandeSerializer
from demandes.filters import DemandeApiFilters, FacturationApiFilters
from demandes.models import Bareme, Demande, Plage
from demandes.omega import calls
from demandes.selectors import controles, facturation, fourniture
from demandes.services import constats, effets_en_lot, preparation, rendez_vous
from portal import moved
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet

GAZPAR = {
    "pce": "21000000000001",
    "civilite": "Mme",
    "prenom": "Camille",
    "nom": "Fictive",
    "date_demandee": "2030-02-01",
    "tarif_actuel": "T2",
    "tarif": "T2",
    "frequence_releve": "1M",
    "option_prestation": "12",
}
CHANGEMENT_DE_TARIF = {"tarif_actuel": "T1", "tarif": "T2", "car_kwh": 12000}
QUEUED = {202: DemandeSerializer}
DONE = {200: DemandeSerializer}


def transition(
    service: Callable[..., Demande],
    body: type[Serializer[Any]],
    responses: dict[int, Any],
    summary: str,
) -> Any:
    """A POST on one request, named after the service that it hands its body to."""

    def view(self: "DemandeViewSet", request: Request, pk: str) -> Response:
        demande, arguments = self.get_object(), body(data=request.data)
        arguments.is_valid(raise_exception=True)
        demande = service(demande=demande, user=self.user, **arguments.validated_data)
        return self.answer(demande, 202 if demande.en_cours and 202 in responses else 200)

    view.__name__ = service.__name__
    routed = action(detail=True, methods=["post"])(view)
    return extend_schema(summary=summary, request=body, responses=responses)(routed)


@extend_schema(tags=["demandes"])
class DemandeViewSet(ApiViewSet[Demande]):
    """Changements de fournisseur de gaz. Après un 202, relisez tant que `en_cours` est vrai."""

    queryset = Demande.objects.none()
    serializer_class = DemandeSerializer
    filterset_class = DemandeApiFilters
    lookup_value_regex = "[0-9]{1,18}"
    stateless_actions = {"controles"}
    droits = {
        **dict.fromkeys(("list", "retrieve", "historique", "referentiel"), Droit.LIRE_DEMANDES),
        **dict.fromkeys(("create", "partial_update", "controles"), Droit.PREPARER_DEMANDE),
        **dict.fromkeys(("verifier", "suspendre", "relancer"), Droit.PREPARER_DEMANDE),
        **dict.fromkeys(("abandonner", "reprendre", "marquer_prete"), Droit.PREPARER_DEMANDE),
        "facturation": Droit.LIRE_DEMANDES,
        "constater_effets": Droit.ENVOYER_DEMANDE,
        **dict.fromkeys(("envoyer", "proposer_creneau", "accepter_rdv"), Droit.ENVOYER_DEMANDE),
        **dict.fromkeys(("autres_creneaux", "renoncer_rdv", "regler"), Droit.ENVOYER_DEMANDE),
        **dict.fromkeys(("constater_effet", "constater_annulation"), Droit.ENVOYER_DEMANDE),
    }

    def get_queryset(self) -> QuerySet[Demande]:
        visibles = Demande.objects.visible_to(self.user)
        return visibles.select_related("responsable__organisation", "organisation")

    def get_serializer_context(self) -> dict[str, Any]:
        return {**super().get_serializer_context(), "regles": functools.cache(controles.contexte)}

    def answer(self, demande: Demande, status: int = 200) -> Response:
        preparation.noter_lecture(demande=demande, user=self.user)
        url = self.request.build_absolute_uri(reverse("api:demande-detail", args=[demande.pk]))
        headers = {"Location": url} if status != 200 else None
        return Response(self.get_serializer(demande).data, status, headers=headers)

    def note_replay(self, document: Any) -> None:
        if demande := self.get_queryset().filter(pk=document.get("id")).first():
            preparation.noter_lecture(demande=demande, user=self.user)

    @extend_schema(summary="Lister les demandes", responses=DemandeSerializer(many=True))
    def list(self, request: Request) -> Response:
        demandes = fourniture.signalees(self.filter_queryset(self.get_queryset()))
        page = list(self.paginate_queryset(demandes) or ())
        preparation.noter_liste(demandes=page, user=self.user)
        fourniture.precharger(page)
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    @extend_schema(summary="Lire une demande")
    def retrieve(self, request: Request, pk: str) -> Response:
        return self.answer(self.get_object())

    @extend_schema(
        summary="Créer un brouillon",
        description="Seul `pce` est exigé ; `controles` dit ce qui manque encore pour l’envoi.",
        request=inputs.CreationSerializer,
        responses={201: DemandeSerializer},
        examples=[OpenApiExample("Compteur Gazpar, tarif inchangé", GAZPAR, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        donnees = dict(request.data)
        choisi = inputs.ClientChoisiSerializer(data=donnees)
        choisi.is_valid(raise_exception=True)
        donnees.pop("client", None)
        demande = preparation.creer(user=self.user, donnees=donnees, **choisi.validated_data)
        return self.answer(demande, 201)

    @extend_schema(
        summary="Compléter ou corriger une demande non envoyée",
        description="Changer `pce`, `code_postal` ou `cad` oblige à revérifier la recevabilité.",
        request=inputs.ModificationSerializer,
    )
    def partial_update(self, request: Request, pk: str) -> Response:
        demande, donnees = self.get_object(), dict(request.data)
        seen = inputs.VersionSerializer(data=donnees)
        seen.is_valid(raise_exception=True)
        donnees.pop("version", None)
        return self.answer(
            preparation.modifier(demande=demande, user=self.user, donnees=donnees, **seen.data)
        )

    @extend_schema(
        summary="Contrôler tout ou partie d’un CHF",
        description="N’enregistre rien et n’appelle personne.",
        parameters=[OpenApiParameter("complet", bool, description="Signale aussi ce qui manque.")],
        request=inputs.ControlesSerializer,
        responses=outputs.BilanSerializer,
        examples=[OpenApiExample("Changement de tarif", CHANGEMENT_DE_TARIF, request_only=True)],
    )
    @action(detail=False, methods=["post"])
    def controles(self, request: Request) -> Response:
        complet = request.query_params.get("complet", "").lower() in ("true", "1")
        bilan = controles.controler(dict(request.data), complet=complet)
        return Response(outputs.BilanSerializer(bilan).data)

    @extend_schema(
        summary="Lire les CAD, les plages horaires et les bornes des tarifs",
        responses=outputs.ReferentielSerializer,
    )
    @action(detail=False)
    def referentiel(self, request: Request) -> Response:
        tables = {
            "cads": calls.identite().cads,
            "plages": Plage.objects.filter(active=True),
            "baremes": Bareme.objects.all(),
        }
        return Response(outputs.ReferentielSerializer(tables).data)

    @extend_schema(
        summary="Lire les transitions et les échanges d’une demande",
        responses=outputs.EtapeSerializer(many=True),
        filters=False,
    )
    @action(detail=True)
    def historique(self, request: Request, pk: str) -> Response:
        etapes: Any = self.get_object().etapes.select_related("user__organisation")
        page: Any = self.paginate_queryset(etapes)
        shown = outputs.EtapeSerializer(page, many=True, context={"request": request})
        return self.get_paginated_response(shown.data)

    @extend_schema(summary="Devenir responsable d’une demande", request=None)
    @action(detail=True, methods=["post"])
    def reprendre(self, request: Request, pk: str) -> Response:
        return self.answer(preparation.reprendre(demande=self.get_object(), user=self.user))

    @extend_schema(
        summary="Lister les changements à facturer",
        description="Les demandes dont la prise d’effet est constatée.",
        responses=outputs.ChangementAFacturerSerializer(many=True),
    )
    @action(detail=False, filterset_class=FacturationApiFilters)
    def facturation(self, request: Request) -> Response:
        page = list(
            self.paginate_queryset(self.filter_queryset(facturation.a_facturer(self.user))) or ()
        )
        preparation.noter_liste(demandes=page, user=self.user)
        fiches = outputs.ChangementAFacturerSerializer(
            [facturation.fiche(each) for each in page], many=True
        )
        return self.get_paginated_response(fiches.data)

    @extend_schema(
        summary="Constater plusieurs prises d’effet",
        description="Chaque ligne réussit ou échoue seule : lisez `constate`.",
        request=inputs.EffetsSerializer,
        responses=outputs.EffetsConstatesSerializer,
    )
    @action(detail=False, methods=["post"])
    def constater_effets(self, request: Request) -> Response:
        body = inputs.EffetsSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        results = effets_en_lot.constater(user=self.user, lignes=body.validated_data["effets"])
        return Response(outputs.EffetsConstatesSerializer({"results": results}).data)

    marquer_prete = transition(
        preparation.marquer_prete, inputs.VersionSerializer, DONE, "Déclarer prête à envoyer"
    )
    verifier = transition(
        preparation.verifier, inputs.VersionSerializer, QUEUED, "Vérifier la recevabilité chez GRDF"
    )
    envoyer = transition(
        preparation.envoyer, inputs.EnvoiSerializer, QUEUED, "Envoyer la demande à GRDF"
    )
    suspendre = transition(
        preparation.suspendre, inputs.VersionSerializer, DONE, "Annuler un appel pas encore parti"
    )
    relancer = transition(
        preparation.relancer, inputs.VersionSerializer, QUEUED, "Réessayer un appel reporté"
    )
    proposer_creneau = transition(
        rendez_vous.proposer_creneau, inputs.PropositionSerializer, QUEUED, "Proposer un créneau"
    )
    accepter_rdv = transition(
        rendez_vous.accepter_rdv, inputs.AcceptationSerializer, QUEUED, "Réserver un créneau"
    )
    autres_creneaux = transition(
        rendez_vous.autres_creneaux, inputs.PageSerializer, QUEUED, "Voir d’autres créneaux"
    )
    renoncer_rdv = transition(
        rendez_vous.renoncer_rdv, inputs.VersionSerializer, QUEUED, "S’en tenir à la date demandée"
    )
    abandonner = transition(
        preparation.abandonner, inputs.MotifSerializer, DONE | QUEUED, "Abandonner la demande"
    )
    regler = transition(
        constats.regler,
        inputs.ReglementSerializer,
        DONE,
        "Noter ou corriger l’état que montre OMEGA",
    )
    constater_effet = transition(
        constats.constater_effet,
        inputs.EffetSerializer,
        DONE,
        "Constater ou corriger la prise d’effet",
    )
    constater_annulation = transition(
        constats.constater_annulation, inputs.MotifSerializer, DONE, "Constater une annulation"
    )


moved.keep_old_names(__name__)
