from rest_framework.routers import SimpleRouter

from demandes.api.views import DemandeViewSet

router = SimpleRouter()
router.register("demandes", DemandeViewSet, basename="demande")
urlpatterns = router.urls
