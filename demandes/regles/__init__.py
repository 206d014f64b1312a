"""Every rule that can be checked before sending. No database, no clock, no settings."""

from collections.abc import Iterator

from demandes.codes import TARIFS_A_CAPACITE, Frequence, Prestation
from demandes.regles import calendrier, client, contrat, releve
from demandes.regles.bilan import Avertissement, Constat, Contexte, Erreur, Valeurs, donne

REGLES = (
    client.identite,
    client.coordonnees,
    calendrier.date_demandee,
    calendrier.retractation,
    contrat.fournisseur,
    contrat.frequence,
    contrat.car,
    contrat.profil,
    contrat.cja,
    contrat.cja_suffisante,
    releve.prestation,
    releve.index_auto_releve,
    releve.index_client,
    releve.plage,
    releve.acces,
)
ADRESSE = ("courrier_nom", "courrier_rue", "courrier_code_postal", "courrier_commune")
ADRESSE_FACULTATIVE = ("courrier_numero", "courrier_complement", "courrier_pays")


def controler(chf: Valeurs, contexte: Contexte, *, complet: bool) -> Iterator[Constat]:
    """Judges the parts given; with `complet`, also what is missing for sending."""
    if complet:
        for champ in requis(chf):
            if not donne(chf, champ):
                yield Erreur(champ, "requis", "Ce champ est obligatoire.")
        yield from conseilles(chf)
        yield from contrat.cja_suffisante_sans_car(chf, contexte)
    for regle in REGLES:
        yield from regle(chf, contexte)


def requis(chf: Valeurs) -> Iterator[str]:
    yield "pce"
    if client.est_professionnel(chf):
        yield "raison_sociale"
    else:
        yield from client.PARTICULIER
        if chf.get("vente_a_distance"):
            yield "contrat_signe_le"
    if chf.get("courrier_egal_pce") is False:
        yield from ADRESSE
    yield from ("date_demandee", "tarif", "frequence_releve", "option_prestation")


def conseilles(chf: Valeurs) -> Iterator[Constat]:
    """Warns of missing fields that GRDF's guide does not require."""
    if client.est_professionnel(chf) and not donne(chf, "siret"):
        message = "Sans SIRET, GRDF n’identifiera ce professionnel que par sa raison sociale."
        yield Avertissement("siret", "siret_absent", message)
    for champ in ("contact_nom", "contact_telephone") if releve.visite_prevue(chf) else ():
        if not donne(chf, champ):
            message = "Le technicien en aura besoin pour joindre quelqu’un sur place."
            yield Avertissement(champ, "contact_absent", message)


def sans_objet(chf: Valeurs, contexte: Contexte) -> set[str]:
    """The fields that there is no reason to ask for, given the others."""
    professionnel, option = client.est_professionnel(chf), chf.get("option_prestation")
    ancienne = bool(contexte.recevabilite and contexte.recevabilite.telereleve_ancienne)
    a_distance = not professionnel and chf.get("vente_a_distance")
    utiles = {
        ("cad",): len(contexte.cads) > 1,
        (*client.PARTICULIER, "vente_a_distance"): not professionnel,
        client.PROFESSIONNEL: professionnel,
        ("contrat_signe_le", "execution_anticipee"): a_distance,
        (*ADRESSE, *ADRESSE_FACULTATIVE, "courrier_email"): chf.get("courrier_egal_pce") is False,
        ("car_kwh",): not contrat.meme_tarif(chf),
        ("offre_historique",): contexte.fournisseur_historique,
        contrat.CHAMPS_CJA: chf.get("tarif") in TARIFS_A_CAPACITE,
        ("index_releve", "index_releve_date"): option == Prestation.INDEX_CALCULE,
        ("index_client", "index_client_date"): option == Prestation.TELERELEVE and ancienne,
        ("compteur_coupe",): chf.get("frequence_releve") == Frequence.MENSUELLE,
        ("plage",): releve.plage_requise(chf, contexte) or releve.visite_prevue(chf),
        (*releve.BON_INTERVENTION, "contact_telephone"): releve.visite_prevue(chf),
    }
    return {champ for champs, utile in utiles.items() if not utile for champ in champs}
