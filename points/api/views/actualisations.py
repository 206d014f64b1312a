from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from points import jobs
from points.api.serializers.actualisations import ActualisationSerializer, LotSerializer
from points.api.serializers.points import validated
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet
from portal.jobs.models import Job


@extend_schema(tags=["points"])
@extend_schema_view(retrieve=extend_schema(summary="Suivre une actualisation groupée"))
class ActualisationViewSet(mixins.RetrieveModelMixin, ApiViewSet[Job]):
    queryset = Job.objects.none()
    serializer_class = ActualisationSerializer
    lookup_value_regex = "[0-9]{1,18}"
    droits = {"create": Droit.CONSULTER_ENEDIS, "retrieve": Droit.LIRE_POINTS}

    def get_queryset(self) -> QuerySet[Job]:
        return Job.objects.visible_to(self.user).filter(kind=jobs.KIND)

    @extend_schema(
        summary="Consulter plusieurs points en tâche de fond",
        description="Ceux qui ne sont pas encore au portefeuille y sont ajoutés.",
        request=LotSerializer,
        responses={202: ActualisationSerializer},
    )
    def create(self, request: Request) -> Response:
        job = jobs.actualiser_lot(user=self.user, **validated(LotSerializer, request))
        headers = {"Location": reverse("api:actualisation-detail", [job.pk], request=request)}
        return Response(
            ActualisationSerializer(job).data, status.HTTP_202_ACCEPTED, headers=headers
        )
