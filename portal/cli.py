"""The `portal` command: Django's own, with the environment that some commands need set first."""

import atexit
import gc
import importlib
import io
import os
import runpy
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError
from django.db.migrations.exceptions import MigrationSchemaMissing

from portal.demo import isolation
from portal.stack import garbage

OVERVIEW = """\
Usage : portal COMMANDE [--help]

  demo          Le portail complet, avec simulateurs et données fictives
  serve         Migre la base, puis lance web, workers et planificateur
  sandbox       Les simulateurs SGE et OMEGA seuls
  token         Crée un jeton d’API, et au besoin son utilisateur

  web, worker, scheduler    Un seul de ces processus
  upgrade       Migre la base seulement
  doctor        Vérifie l’installation et dit quoi corriger
  fichiers      Charge des fichiers publiés par Enedis
  homologation  Joue les cas de test d’Enedis et écrit le rapport
  communes      Charge la base des codes postaux, pour la recherche de points
  backup, restore           Sauvegarde et restaure les données

`portal help` liste toutes les commandes, celles de Django comprises."""

# Their statements grow with the whole database, and so have no time limit.
MAINTENANCE = ("migrate", "backup", "restore", "retention", "audit")


def main() -> None:
    command = sys.argv[1] if len(sys.argv) > 1 else "--help"
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    # Python would otherwise walk all that was imported, several times, before it exits.
    atexit.register(gc.freeze)
    garbage.collect_rarely()
    # A terminal or pipe that cannot show French must not stop a command.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        if command in ("--help", "-h"):
            print(OVERVIEW)
        elif command == "sandbox":
            del sys.argv[1]
            runpy.run_module("portal.sandbox", run_name="__main__")
        else:
            _run_django(command)
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except OperationalError as error:
        sys.exit(f"La base de données ne répond pas (voyez DATABASE_URL) : {error}")
    except MigrationSchemaMissing:
        sys.exit(
            "Le compte de DATABASE_URL ne peut pas créer de table. Donnez-lui la base : "
            "ALTER DATABASE base OWNER TO compte."
        )
    except KeyboardInterrupt:
        sys.exit(130)


def _run_django(command: str) -> None:
    if command == "demo":
        isolation.enter()
    elif command == "token":
        isolation.join_if_running()
    elif command == "web":
        os.environ["PORTAL_COLLECTED_STATIC"] = "1"
    elif command in MAINTENANCE:
        os.environ["PORTAL_JOB_STATEMENT_SECONDS"] = "0"
    # Django would swallow a wrong setting here and then report an unknown command.
    importlib.import_module(os.environ["DJANGO_SETTINGS_MODULE"])
    execute_from_command_line(["portal", *sys.argv[1:]])
