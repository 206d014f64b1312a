from collections import Counter
from typing import Any

from django.core.management import BaseCommand, CommandError

from portal.operations.doctor import installation, network, operators
from portal.operations.doctor.findings import Level

SECTIONS = {
    "Réglages": installation.configuration,
    "Base de données": installation.database,
    "Broker": installation.broker,
    "Workers et planificateur": installation.processes,
    "Réseau": network.way_out,
    "Connexion unique": network.sign_on,
    "Enedis (SGE)": operators.enedis,
    "GRDF (OMEGA)": operators.grdf,
}


class Command(BaseCommand):
    help = "Vérifie l’installation et dit quoi corriger. N’appelle aucun opérateur."
    requires_system_checks = []

    def handle(self, **_: Any) -> None:
        colours = {
            Level.OK: self.style.SUCCESS,
            Level.WARNING: self.style.WARNING,
            Level.ERROR: self.style.ERROR,
        }
        tally: Counter[Level] = Counter()
        for title, check in SECTIONS.items():
            self.stdout.write(title)
            for finding in check():
                tally[finding.level] += 1
                level = colours[finding.level](f"{finding.level.value:<10}")
                self.stdout.write(f"  {level}{finding.text}")
                if finding.fix:
                    self.stdout.write(f"  {'':<10}→ {finding.fix}")
        summary = f"Erreurs : {tally[Level.ERROR]}. Avertissements : {tally[Level.WARNING]}."
        if tally[Level.ERROR]:
            raise CommandError(summary)
        self.stdout.write(f"\n{summary}")
