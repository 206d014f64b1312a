"""The company's network: the proxy on the way out, its authorities, and client certificates."""

from portal import environment

# `portal.outbound` also follows the other spellings that curl and Python know.
HTTPS_PROXY = environment.text("HTTPS_PROXY")
CA_FILE = environment.text("PORTAL_CA_FILE")
WEBHOOKS_PROXY_HOSTS = environment.words("WEBHOOKS_PROXY_HOSTS")

SGE_CERT_PASSWORD = environment.password("SGE_CERT_PASSWORD")
OMEGA_CERT_PASSWORD = environment.password("OMEGA_CERT_PASSWORD")
