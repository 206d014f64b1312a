"""Background refreshes in the API."""

from rest_framework import serializers

from points import jobs
from points.api.serializers.points import PrmField
from portal.jobs.models import Job


class LotSerializer(serializers.Serializer[None]):
    prms = serializers.ListField(child=PrmField(), min_length=1, max_length=jobs.MAX_POINTS)


class ActualisationSerializer(serializers.ModelSerializer[Job]):
    echecs = serializers.DictField(
        child=serializers.CharField(),
        source="arguments.echecs",
        help_text="Le code de chaque PRM en échec.",
    )

    class Meta:
        model = Job
        fields = ["id", "etat", "fait", "total", "echecs", "message", "cree_le", "termine_le"]
