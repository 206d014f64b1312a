"""Step 3: agreeing on the technician's visit."""

import datetime as dt

from django.core.exceptions import ValidationError

from demandes.codes import Operation, Sens, SiRendezVous
from demandes.etats import Action
from demandes.models import Demande
from demandes.regles import calendrier, releve
from demandes.regles.bilan import Bilan, Constat, Erreur
from demandes.reponse import Creneau
from demandes.selectors import controles
from demandes.services.preparation import appeler, exiger
from demandes.services.transitions import agir, enregistrer
from portal.accounts.models import User
from portal.errors import PortalError
from portal.ui.french import format_day


def proposer_creneau(
    *,
    demande: Demande,
    user: User,
    date: dt.date,
    plage: str,
    confirmer: bool = False,
    version: int | None = None,
) -> Demande:
    """Asks whether a slot is free. Its date becomes the requested date at GRDF, free or not."""
    with agir(demande, Action.PROPOSER_CRENEAU, user, version) as demande:
        creneau = Creneau(date, plage)
        contexte = controles.contexte_de(demande)
        known = creneau.as_json() in [*demande.visites, *demande.creneaux]
        constats = [] if known else list(releve.plage_connue(plage, contexte))
        constats += calendrier.preavis(date, contexte, "date")
        constats += calendrier.retractation(demande.saisie() | {"date_demandee": date}, contexte)
        return _appeler(
            demande, Action.PROPOSER_CRENEAU, Operation.PROPOSER, user, creneau, constats, confirmer
        )


def accepter_rdv(
    *,
    demande: Demande,
    user: User,
    date: dt.date | None = None,
    plage: str = "",
    confirmer: bool = False,
    version: int | None = None,
) -> Demande:
    """Books a slot of the last list; by default, the one that OMEGA has just said is free."""
    with agir(demande, Action.ACCEPTER_RDV, user, version) as demande:
        libre = Creneau(demande.rdv_date, demande.rdv_plage) if demande.rdv_date else None
        creneau = Creneau(date, plage) if date else libre
        if creneau is None or not (creneau == libre or creneau.as_json() in demande.creneaux):
            message = "Choisissez un des créneaux qu’OMEGA a proposés."
            raise controles.refus([Erreur("date", "creneau_non_propose", message)])
        contexte = controles.contexte_de(demande)
        constats = list(calendrier.a_venir(creneau.date, contexte, "date"))
        # The requested date itself was confirmed when it was sent.
        if creneau.date != demande.date_demandee:
            chf = demande.saisie() | {"date_demandee": creneau.date}
            constats += calendrier.retractation(chf, contexte)
        return _appeler(
            demande, Action.ACCEPTER_RDV, Operation.ACCEPTER, user, creneau, constats, confirmer
        )


def autres_creneaux(
    *, demande: Demande, user: User, sens: str, version: int | None = None
) -> Demande:
    with agir(demande, Action.AUTRES_CRENEAUX, user, version) as demande:
        return appeler(
            demande,
            Action.AUTRES_CRENEAUX,
            Operation.PAGINER,
            user,
            arguments={"sens": sens},
            note=f"{Sens(sens).label}.",
        )


def renoncer_rdv(*, demande: Demande, user: User, version: int | None = None) -> Demande:
    """Keeps the request at the last date sent; a technician will call the customer."""
    with agir(demande, Action.RENONCER_RDV, user, version) as demande:
        return appeler(demande, Action.RENONCER_RDV, Operation.RENONCER, user)


def poursuivre(*, demande: Demande, user: User, choix: str, envoyee: Demande) -> None:
    """Continues a dialogue that a creation has just opened, as its sender chose beforehand.

    `demande` is locked, and `envoyee` is how it stood when it left. The call goes to the
    interactive queue, so that it does not wait for the rest of a bulk send.
    """
    libre = (demande.rdv_date, demande.rdv_plage) == (envoyee.date_demandee, envoyee.plage)
    try:
        if choix == SiRendezVous.DATE_DEMANDEE:
            renoncer_rdv(demande=demande, user=user)
        elif choix == SiRendezVous.ACCEPTER and libre:
            accepter_rdv(demande=demande, user=user)
    except (PortalError, ValidationError) as error:
        cause = error.message if isinstance(error, PortalError) else " ".join(error.messages)
        demande.alerte = f"Le portail n’a pas pu poursuivre de lui-même. {cause}"
        enregistrer(demande)


def _appeler(
    demande: Demande,
    action: Action,
    operation: Operation,
    user: User,
    creneau: Creneau,
    constats: list[Constat],
    confirmer: bool,
) -> Demande:
    details = {"confirmes": exiger(Bilan.of(constats), confirmer)} | creneau.as_json()
    note = f"Le {format_day(creneau.date)}, plage {creneau.plage or 'non précisée'}."
    return appeler(
        demande, action, operation, user, arguments=creneau.as_json(), details=details, note=note
    )
