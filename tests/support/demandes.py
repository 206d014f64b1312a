"""Gas switches at each stage, reached through the real services and the sandbox."""

import datetime as dt

from demandes import saisie
from demandes.models import Demande
from demandes.services import preparation
from portal import paris
from portal.sandbox.omega import catalogue
from tests.support.jobs import run_jobs
from tests.support.people import autoriser

VISITE = {
    "frequence_releve": "6M",
    "option_prestation": "1",
    "plage": "DM",
    "contact_nom": "Camille Fictive",
    "contact_telephone": "06 39 98 00 01",
}


def jour(days):
    return paris.today() + dt.timedelta(days=days)


def mardi():
    """A Tuesday three or four weeks away."""
    return jour(28 - (paris.today().weekday() - 1) % 7)


def chf(pce=catalogue.GAZPAR, **fields):
    """A Gazpar switch that breaks no rule."""
    return {
        "pce": pce,
        "civilite": "Mme",
        "prenom": "Camille",
        "nom": "Fictive",
        "date_demandee": mardi().isoformat(),
        "tarif_actuel": "T2",
        "tarif": "T2",
        "frequence_releve": "1M",
        "option_prestation": "12",
    } | fields


def nom_de(valeurs):
    return valeurs.get("raison_sociale") or f"{valeurs['prenom']} {valeurs['nom']}".strip() or "X"


def brouillon(user, pce=catalogue.GAZPAR, **fields):
    autoriser(user, pce, client_nom=nom_de(chf(pce, **fields)))
    return preparation.creer(user=user, donnees=chf(pce, **fields))


def traitee(demande):
    run_jobs()
    demande.refresh_from_db()
    return demande


def verifiee(user, pce=catalogue.GAZPAR, **fields):
    return traitee(preparation.verifier(demande=brouillon(user, pce, **fields), user=user))


def envoyee(user, pce=catalogue.GAZPAR, **fields):
    demande = verifiee(user, pce, **fields)
    return traitee(preparation.envoyer(demande=demande, user=user, confirmer=True))


def enregistree(user, pce, **fields):
    """Registered at GRDF and due today, without the calls that lead there."""
    valeurs, _ = saisie.lire(chf(pce, **{"date_demandee": jour(0)} | fields))
    return Demande.objects.create(
        etat="date_demandee",
        numero=f"D{pce}",
        organisation=user.organisation,
        responsable=user,
        **valeurs,
    )
