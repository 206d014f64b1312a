"""Tables to import, and a lot taken from upload to its end."""

import datetime as dt
import io

import openpyxl

from portal import paris
from portal.imports import services
from portal.sandbox.omega import catalogue as omega
from portal.sandbox.sge import catalogue
from tests.support.jobs import run_jobs

SIRET = "12345678200002"
HEADERS = [
    *("PRM", "Client", "Portées", "Signée le", "Expire le"),
    *("Titulaire depuis", "Référence de la preuve"),
]
GAS_HEADERS = [
    *("PCE", "Civilité", "Prénom", "Nom", "Date d’effet", "Tarif", "Fréquence", "CAR", "Profil"),
    *("Tarif actuel", *HEADERS[3:]),
]


def day(offset):
    return f"{paris.today() + dt.timedelta(days=offset):%d/%m/%Y}"


def prm(number):
    return catalogue.ordinary_prm(number + 1)


def site(identifiant, client="Crèche Éloïse", portees="toutes"):
    return [identifiant, client, portees, day(-1), day(300), "15/01/2015", "MANDAT-7"]


def as_csv(*rows, separator=";", encoding="utf-8"):
    return "".join(separator.join(row) + "\r\n" for row in rows).encode(encoding)


def as_xlsx(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def deposer(user, content, nature="points", **options):
    file = io.BytesIO(content)
    return services.deposer(user=user, nature=nature, fichier=file, nom="sites.csv", **options)


def importer(user, content, nature="points", **options):
    lot = services.lancer(lot=deposer(user, content, nature, **options), user=user)
    run_jobs(skip_waits=True)
    lot.refresh_from_db()
    return lot


def sorts(lot):
    return list(lot.lignes.order_by("numero").values_list("sort", flat=True))


def pce(number):
    return omega.ordinary_pce(number)


def switch(identifiant, frequence="1M", car="12 000", tarif_actuel="T1"):
    client = ["Madame", "Anne", "Fictive"]
    contrat = [day(30), "T2", frequence, car, "P012", tarif_actuel]
    return [identifiant, *client, *contrat, *site("")[3:]]
