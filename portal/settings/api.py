"""The partner API."""

from portal import environment

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["portal.api.authentication.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["portal.api.permissions.HasDroit"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["portal.api.parsers.JSONParser"],
    "DEFAULT_PAGINATION_CLASS": "portal.api.pagination.Cursor",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_SCHEMA_CLASS": "portal.api.schema.AutoSchema",
    "EXCEPTION_HANDLER": "portal.api.problems.handle",
    "DATE_INPUT_FORMATS": ["iso-8601", "%d/%m/%Y"],
    "COERCE_DECIMAL_TO_STRING": False,
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
    "URL_FORMAT_OVERRIDE": None,
}

SPECTACULAR_SETTINGS = {
    "TITLE": "API du Portail GRD",
    "VERSION": "1",
    "DESCRIPTION": (
        "Points et mesures d’Enedis, changements de fournisseur chez GRDF, sous l’autorisation "
        "du client.\n\n"
        "Chaque requête porte `Authorization: Bearer <jeton>`. Un partenaire ne voit que les "
        "données de son organisation. Les listes se parcourent en suivant `next`. Chaque "
        "réponse porte un `X-Request-ID`, que le journal conserve."
    ),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": ["portal.api.schema.add_problems"],
}

API_RATE_PER_MINUTE = environment.integer("API_RATE_PER_MINUTE", 3000)
WEBHOOKS_ALLOW_PRIVATE = environment.flag("WEBHOOKS_ALLOW_PRIVATE")
