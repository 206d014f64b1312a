"""Enedis's published files, made up for a test, and what the portal makes of them."""

import datetime as dt
import io
import json
import zipfile

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import override_settings

from mesures.models import Troncon
from mesures.services.commandes import ordering
from mesures.services.fichiers import reception
from portal import paris
from portal.jobs import runner
from portal.sandbox.sge.publications import encrypt
from tests.support.jobs import run_jobs
from tests.support.people import api_client

NEW_KEY = "a1" * 32
OLD_KEY = f"{'b2' * 16}:{'c3' * 16}"
DAY = dt.date(2026, 2, 2)
HEADING = (
    "Identifiant PRM;Date de début;Date de fin;Grandeur physique;Grandeur métier;Etape métier;"
    "Unité;Horodate;Valeur;Nature;Pas;Indice de vraisemblance;Etat complémentaire"
)


def prm(number):
    return f"{9_000_000_000_000 + number:014}"


def samples(values, day=DAY, *, first=0, step=30, at_end=True):
    """From the day's `first` step on, stamped on Paris's wall clock."""
    start = paris.midnight(day) + dt.timedelta(minutes=step * (first + at_end))
    instants = (start + dt.timedelta(minutes=step * rank) for rank in range(len(values)))
    return [
        {
            "v": None if value is None else str(value),
            "d": f"{instant.astimezone(paris.PARIS):%Y-%m-%d %H:%M:%S}",
            "p": f"PT{step}M",
            "n": "B",
            "iv": 0,
            "ec": 0,
        }
        for value, instant in zip(values, instants, strict=True)
    ]


def entry(prm, points, grandeur="PA", unite="W"):
    series = {"grandeurMetier": "CONS", "grandeurPhysique": grandeur, "unite": unite}
    return {"idPrm": prm, "etapeMetier": "BRUT", "grandeur": [series | {"points": points}]}


def index_entry(prm, value, day=DAY):
    total = {"codeCadran": "IDX_EAS_T", "valeur": [{"d": f"{day} 00:00:00", "v": value, "iv": 0}]}
    series = {"grandeurMetier": "CONS", "grandeurPhysique": "EA", "unite": "Wh"}
    context = {"contexteReleve": "COL", "grandeur": [series | {"cadranTotalisateur": total}]}
    return {"idPrm": prm, "contexte": [context]}


def billed_entry(prm, value, day=DAY):
    days = {"dbtMesure": str(day), "finMesure": str(day + dt.timedelta(days=30))}
    classe = {
        "idClasseTemporelle": "BASE",
        "quantite": [days | {"quantite": value, "codeNature": "R", "codeStatut": "I"}],
    }
    calendrier = {"codeGrille": "D", "codeCalendrier": "DI000001", "classeTemporelle": [classe]}
    series = {"grandeurMetier": "CONS", "grandeurPhysique": "EA", "unite": "Wh"}
    return {"idPrm": prm, "contexte": [{"grandeur": [series | {"calendrier": [calendrier]}]}]}


def document(*entries, flux="R63B", mode="Q", demande="M0000001"):
    header = {"codeFlux": flux, "modePublication": mode, "idDemande": demande}
    return json.dumps({"header": header, "mesures": entries}).encode()


def as_csv(*entries):
    rows = [
        f"{each['idPrm']};;;{series['grandeurPhysique']};{series['grandeurMetier']};BRUT;"
        f"{series['unite']};"
        + ";".join(
            str(point.get(name)).replace("None", "null")
            for name in ("d", "v", "n", "p", "iv", "ec")
        )
        for each in entries
        for series in each["grandeur"]
        for point in series["points"]
    ]
    return "\n".join([HEADING, *rows, ""])


def zipped(content, key="", **others):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
        for name, each in {"mesures.json": content, **others}.items():
            opened.writestr(name, each)
    return encrypt(archive.getvalue(), key) if key else archive.getvalue()


def named(sequence, stamp="20260203050000"):
    return f"ENEDIS_R63B_Q_CdC_M0000001_GRD-F000_{sequence:05}_{stamp}.zip"


def upload(user, content, name="fichier", **fields):
    """The file's report, once loaded."""
    client = api_client(user)
    body = {"fichier": SimpleUploadedFile(name, content), **fields}
    response = client.post("/api/v1/fichiers/", body, format="multipart")
    assert response.status_code == 202, response.content
    run_jobs()
    return client.get(response["Location"]).json()


def order_and_report(user, prm, periode):
    """An order that Enedis has taken, and its final report, waiting to be loaded."""
    with override_settings(SGE_CONTRAT_ID="1111111"):
        commande = ordering.commander(user=user, prms=[prm], types=["INDEX"], **vars(periode))
        runner.run_one(commande.job_id)
    name = f"ENEDIS_CR_{commande.affaires.get().id_enedis}.txt"
    return reception.deposer(user=user, file=io.BytesIO(b"Aucune mesure."), nom=name), commande


def curve(prm):
    runs = Troncon.objects.filter(serie__point__prm=prm).order_by("debut")
    return [value for run in runs for value in run.valeurs]
