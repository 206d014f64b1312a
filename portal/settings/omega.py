"""How to reach GRDF, who we are there, and the supplier's own bounds on a switch's date."""

from django.core.exceptions import ImproperlyConfigured

from portal import environment

OMEGA_URL = environment.text("OMEGA_URL")
OMEGA_CERT_FILE = environment.text("OMEGA_CERT_FILE")
OMEGA_KEY_FILE = environment.text("OMEGA_KEY_FILE")
OMEGA_CA_FILE = environment.text("OMEGA_CA_FILE")
OMEGA_WSDL = environment.text("OMEGA_WSDL")
# OMEGA may take five minutes to answer.
OMEGA_TIMEOUT = environment.number("OMEGA_TIMEOUT", 320, zero=False)
OMEGA_RETRY_SECONDS = environment.number("OMEGA_RETRY_SECONDS", 600)

OMEGA_DN = environment.text("OMEGA_DN")
OMEGA_CAD = environment.words("OMEGA_CAD")
OMEGA_LOGIN = environment.text("OMEGA_LOGIN")
OMEGA_CAR_UNIT = environment.text("OMEGA_CAR_UNIT")
OMEGA_TELEPHONE = environment.text("OMEGA_TELEPHONE")
OMEGA_GROUPE = environment.text("OMEGA_GROUPE")
OMEGA_FOURNISSEUR_HISTORIQUE = environment.flag("OMEGA_FOURNISSEUR_HISTORIQUE")

OMEGA_MIN_NOTICE_DAYS = environment.integer("OMEGA_MIN_NOTICE_DAYS", 0)
OMEGA_MAX_NOTICE_DAYS = environment.integer("OMEGA_MAX_NOTICE_DAYS", 0)
if 0 < OMEGA_MAX_NOTICE_DAYS < OMEGA_MIN_NOTICE_DAYS:
    raise ImproperlyConfigured("OMEGA_MIN_NOTICE_DAYS ne peut pas dépasser OMEGA_MAX_NOTICE_DAYS.")
