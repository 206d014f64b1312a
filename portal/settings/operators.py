"""How to reach Enedis, and what bounds any SOAP reply."""

from django.core.exceptions import ImproperlyConfigured

from portal import environment

SGE_URL = environment.text("SGE_URL")
SGE_LOGIN = environment.text("SGE_LOGIN")
SGE_CONTRAT_ID = environment.text("SGE_CONTRAT_ID")
SGE_CERT_FILE = environment.text("SGE_CERT_FILE")
SGE_KEY_FILE = environment.text("SGE_KEY_FILE")
SGE_CA_FILE = environment.text("SGE_CA_FILE")
SGE_MESURES_VERSION = environment.integer("SGE_MESURES_VERSION", 3)
SGE_RATE = environment.number("SGE_RATE", 5)
SGE_PARTNER_SHARE = environment.number("SGE_PARTNER_SHARE", 0.5, zero=False)
if SGE_PARTNER_SHARE > 1:
    raise ImproperlyConfigured("SGE_PARTNER_SHARE est une part, de 1 au plus : 0.5 pour la moitié.")
SGE_PARTNER_SEARCHES_PER_MINUTE = environment.integer("SGE_PARTNER_SEARCHES_PER_MINUTE", 20)
SGE_PARTNER_SEARCHES_PER_DAY = environment.integer("SGE_PARTNER_SEARCHES_PER_DAY", 500)
SGE_TIMEOUT = environment.number("SGE_TIMEOUT", 30, zero=False)
SOAP_MAX_REPLY_BYTES = environment.integer("SOAP_MAX_REPLY_BYTES", 20 * 1024 * 1024, zero=False)
