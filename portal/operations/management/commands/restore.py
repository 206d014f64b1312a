from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser

from demandes.services.restoration import doubt_pending_sends
from mesures.services.commandes import sending
from portal.audit import chain
from portal.encryption import Secret
from portal.operations.backup.archive import KEY_WITNESS
from portal.operations.backup.restore import restore
from portal.stack.os_errors import reason

MISSING_KEY = (
    "Attention : la clé de chiffrement de cette sauvegarde manque. Les clés de télé-accès, les "
    "seconds facteurs et les secrets de webhook resteront illisibles tant que l’ancienne clé "
    "secrète ne figurera pas dans PORTAL_SECRET_KEY ou PORTAL_ENCRYPTION_KEYS."
)


class Command(BaseCommand):
    help = "Restaure une sauvegarde dans une base neuve, puis vérifie le journal."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("fichier", type=Path)

    def handle(self, *, fichier: Path, **_: Any) -> None:
        try:
            manifest, foreign = restore(fichier)
        except OSError as error:
            raise CommandError(f"Impossible de lire {fichier} : {reason(error)}.") from error
        count = sum(rows for table, rows in manifest.rows.items() if table not in foreign)
        self.stdout.write(f"{count} lignes restaurées.")
        if foreign:
            self.stderr.write(
                f"Tables étrangères au portail, non restaurées : {', '.join(foreign)}."
            )
        if doubtful := doubt_pending_sends():
            self.stdout.write(f"Demandes peut-être envoyées depuis, à vérifier : {doubtful}.")
        if doubtful := sending.doubt_pending():
            self.stdout.write(f"Commandes groupées peut-être envoyées depuis : {doubtful}.")
        if Secret(manifest.key_witness).reveal() != KEY_WITNESS:
            self.stderr.write(MISSING_KEY)
        try:
            head = chain.verify(chain.Head.parse(manifest.journal_head))
        except chain.Broken as broken:
            raise CommandError(f"Le journal restauré est altéré. {broken}") from broken
        self.stdout.write(f"Journal vérifié : {head.rang} entrées.")
