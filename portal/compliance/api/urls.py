from rest_framework.routers import SimpleRouter

from portal.compliance.api.journal import JournalViewSet

router = SimpleRouter()
router.register("journal", JournalViewSet, "journal")
urlpatterns = router.urls
