"""Where Enedis's published files arrive, what opens them, and what bounds them."""

import re

from django.core.exceptions import ImproperlyConfigured

from portal import environment

_HEX_KEY = re.compile(r"([0-9a-f]{32}|[0-9a-f]{48}|[0-9a-f]{64})(:[0-9a-f]{32})?", re.IGNORECASE)

SGE_FILES_DIR = environment.text("SGE_FILES_DIR")
SGE_FILES_KEYS = ["".join(key.split()) for key in environment.words("SGE_FILES_KEYS")]
for _rank, _key in enumerate(SGE_FILES_KEYS, 1):
    if not _HEX_KEY.fullmatch(_key):
        raise ImproperlyConfigured(
            f"La clé n° {_rank} de SGE_FILES_KEYS doit s’écrire CLE ou CLE:IV, en hexadécimal : "
            "32 ou 64 chiffres pour la clé, 32 pour l’IV."
        )
SGE_FILES_MAX_MB = environment.integer("SGE_FILES_MAX_MB", 2048, zero=False)
SGE_FILES_MAX_UNZIPPED_MB = environment.integer("SGE_FILES_MAX_UNZIPPED_MB", 20_000, zero=False)
SGE_FILES_MAX_RATIO = environment.integer("SGE_FILES_MAX_RATIO", 500, zero=False)
SGE_FILES_KEEP_DAYS = environment.integer("SGE_FILES_KEEP_DAYS", 30)
SGE_ORDERS_PER_DAY = environment.integer("SGE_ORDERS_PER_DAY", 200, zero=False)
