"""Who may do what, route by route. A route that is not here fails `test_urls.py`.

Roles are written out, not derived from `portal.accounts.roles`: a wrong permission there must fail.
"""

from dataclasses import dataclass, field

ANONYMOUS, STRANGER = "anonyme", "autre_partenaire"
ADMIN = {"administrateur"}
GESTION = {"gestionnaire"}
AUDIT = {"auditeur"} | ADMIN
PARTNERS = {"partenaire", STRANGER}
SENDERS = GESTION | PARTNERS
ADVISERS = {"conseiller"} | ADMIN | SENDERS
STAFF_ADVISERS = ADVISERS - PARTNERS
USERS = ADVISERS | AUDIT
PUBLIC = USERS | {ANONYMOUS}


@dataclass(frozen=True)
class Expect:
    """`on` names the record in the URL, which is `partenaire`'s: the other partner gets 404.

    Those `hidden` get 404 as well. A method that is not given must not be served to anyone.
    """

    methods: dict
    on: str = ""
    hidden: set = field(default_factory=set)


def get(who, on="", hidden=frozenset(), **others):
    return Expect({"get": who, **others}, on, hidden)


def post(who, on="", hidden=frozenset()):
    return Expect({"post": who}, on, hidden)


def form(who, on="", hidden=frozenset()):
    return get(who, on, hidden, post=who)


def each(prefix, names, expect):
    return {prefix + name: expect for name in names.split()}


SITE = {
    **each("desk:", "accueil aide recherche changements taches", get(USERS)),
    **each("", "sign_on sign_on_callback", get(PUBLIC, hidden=PUBLIC)),
    "desk:resume": form(USERS),
    "desk:partenaire": form(ADMIN),
    "desk:webhook_essai": form(ADMIN, "abonnement"),
    **each("", "desk:clients points:choisir_client", get(USERS)),
    "desk:client": get(USERS, "client"),
    "desk:client_nouveau": form(ADVISERS),
    "desk:client_modifier": form(ADVISERS, "client"),
    **each("desk:client_", "fusionner scinder", form(ADVISERS - PARTNERS, "client")),
    "desk:tache": get(USERS, "job"),
    "desk:tache_annuler": post(PARTNERS, "job"),
    "points:liste": get(USERS, post=ADVISERS),
    "points:rechercher": form(ADVISERS),
    "points:consulter": form(ADVISERS),
    **each(
        "points:", "detail contrat comptage autorisations_du_point historique", get(USERS, "point")
    ),
    "points:actualiser": post(ADVISERS, "point"),
    "points:marquer": post(GESTION, "point"),
    "points:cle": post(GESTION, "point"),
    "points:autorisations": get(USERS, post=ADVISERS),
    **each("points:", "autorisation_nouvelle formulaire", form(ADVISERS)),
    **each("points:", "autorisation preuve", get(USERS, "autorisation")),
    "points:renouveler": form(ADVISERS, "autorisation"),
    **each("points:", "revoquer joindre", post(ADVISERS, "autorisation")),
    "points:declarations": get(GESTION),
    "points:examen": form(GESTION, "autorisation"),
    "points:apercu": get(GESTION, "autorisation"),
    "points:conflits": form(GESTION),
    "points:conflit": form(GESTION, "conflit"),
    "mesures:point": get(USERS, "point"),
    **each("mesures:", "trace carte export", get(ADVISERS, "point")),
    **each("mesures:", "multisite multisite_trace multisite_export", get(ADVISERS, "autorisation")),
    **each("mesures:", "turpe synthese_point", get(ADVISERS, "point")),
    "mesures:economies": form(ADVISERS),
    "mesures:economies_client": form(ADVISERS, "client"),
    "mesures:classer": post(ADVISERS),
    "mesures:classer_client": post(ADVISERS, "client"),
    "mesures:synthese_sites": get(ADVISERS),
    "mesures:synthese_client": get(ADVISERS, "client"),
    "mesures:collectes": get(USERS, "point", post=ADVISERS),
    **each("mesures:", "historique suivre", post(ADVISERS, "point")),
    "mesures:facturation": get(USERS, "point"),
    "mesures:facturation_export": get(ADVISERS, "point"),
    "mesures:facturation_actualiser": post(ADVISERS, "point"),
    "mesures:services": get(USERS, "point", post=ADVISERS),
    **each("mesures:services_", "actualiser fichiers arreter", post(ADVISERS, "point")),
    "mesures:avancement": get(USERS, "collecte"),
    "mesures:annuler": post(ADVISERS, "collecte"),
    **each("mesures:", "collecter_lot suivre_lot", post(ADVISERS)),
    **each("mesures:", "fichiers commander", form(STAFF_ADVISERS)),
    **each("mesures:", "fichier fichier_compte_rendu", get(STAFF_ADVISERS, "fichier")),
    "mesures:fichier_recharger": post(STAFF_ADVISERS, "fichier"),
    "mesures:publier_lot": post(ADVISERS),
    "mesures:commandes": get(STAFF_ADVISERS),
    "mesures:commande": get(STAFF_ADVISERS, "commande"),
    "mesures:commande_relancer": post(STAFF_ADVISERS, "commande"),
    "demandes:liste": get(USERS, post=ADVISERS),
    "demandes:facturation": get(USERS),
    "imports:effets": form(SENDERS),
    "imports:effets_modele": get(SENDERS),
    "imports:effets_constater": post(SENDERS),
    "demandes:nouvelle": form(ADVISERS),
    "demandes:detail": get(USERS, "demande"),
    "demandes:agir": post(ADVISERS, "demande"),
    "demandes:saisie": form(ADVISERS, "demande"),
    **each("imports:", "accueil modele", get(GESTION)),
    "imports:nouveau": form(GESTION),
    **each("imports:", "lot rejets commander", get(GESTION, "lot")),
    **each("imports:", "reglages ligne", form(GESTION, "lot")),
    **each("imports:", "lancer verifier envoyer effacer", post(GESTION, "lot")),
    "compliance:journal": get(AUDIT),
    "compliance:entree": get(AUDIT, "call"),
    **each("compliance:", "integrite dossier", form(AUDIT)),
    "compliance:tete": post(AUDIT),
    **each("compliance:", "conservation client", form(ADMIN)),
    "compliance:simulation": get(ADMIN),
    "jetons:liste": form(PARTNERS | ADMIN),
    "jetons:revoquer": post(PARTNERS | ADMIN, "jeton", hidden=ADMIN),
    "accounts:compte": get(USERS),
    "account_logout": form(USERS),
    # No identity provider is set up here.
    **each("", "sign_on sign_on_callback", get(PUBLIC, hidden=PUBLIC)),
    **each("account_", "login reset_password reset_password_from_key", form(PUBLIC)),
    **each("account_", "inactive reset_password_done reset_password_from_key_done", get(PUBLIC)),
    **each("account_", "change_password set_password reauthenticate", form(USERS)),
    **each("mfa_", "index authenticate reauthenticate activate_totp", form(USERS)),
    # Nobody here has a second factor: these stop at a password check, or find none.
    **each("mfa_", "deactivate_totp download_recovery_codes", form(USERS, hidden=USERS)),
    "mfa_generate_recovery_codes": form(USERS),
    "mfa_view_recovery_codes": get(USERS, hidden=USERS),
}

API = {
    **each("api:", "point-list autorisation-list demande-list", get(USERS, post=ADVISERS)),
    **each("api:point-", "detail changements", get(USERS, "point")),
    **each("api:point-", "actualiser historique", post(ADVISERS, "point")),
    **each("api:point-", "marquer reveler-cle", post(GESTION, "point")),
    **each(
        "api:point-",
        "mesures series agregats synthese couverture export offre consommation consommation-export",
        get(ADVISERS, "point"),
    ),
    "api:point-collectes": get(USERS, "point", post=ADVISERS),
    "api:point-rechercher": post(ADVISERS),
    "api:point-facturation": get(ADVISERS, "point"),
    "api:point-facturation-actualiser": post(ADVISERS, "point"),
    "api:point-services": get(USERS, "point", post=ADVISERS),
    **each("api:point-services-", "actualiser options arreter", post(ADVISERS, "point")),
    "api:commande-services": get(USERS, "commande_services"),
    "api:point-suivi": get(USERS, "point", put=ADVISERS),
    "api:client-list": get(USERS, post=ADVISERS),
    "api:client-detail": get(USERS, "client", patch=ADVISERS),
    **each("api:client-", "fusionner scinder", post(ADVISERS - PARTNERS, "client")),
    "api:actualisation-list": post(ADVISERS),
    "api:actualisation-detail": get(USERS, "job"),
    "api:autorisation-detail": get(USERS, "autorisation"),
    "api:autorisation-preuve": get(USERS, "autorisation", post=ADVISERS),
    **each("api:autorisation-", "renouveler revoquer", post(ADVISERS, "autorisation")),
    **each("api:multisite-", "bilan courbe exporter", get(ADVISERS, "autorisation")),
    **each("api:validation-", "valider refuser", post(GESTION, "autorisation")),
    "api:conflit-list": get(GESTION),
    "api:conflit-detail": get(GESTION, "conflit"),
    **each("api:conflit-", "confirmer ecarter", post(GESTION, "conflit")),
    **each("api:", "fichier-list commande-list", form(STAFF_ADVISERS)),
    **each("api:fichier-", "detail ecarts", get(STAFF_ADVISERS, "fichier")),
    "api:fichier-recharger": post(STAFF_ADVISERS, "fichier"),
    **each("api:commande-", "detail historiques", get(STAFF_ADVISERS, "commande")),
    "api:commande-relancer": post(STAFF_ADVISERS, "commande"),
    "api:collecte-list": get(USERS),
    "api:collecte-detail": get(USERS, "collecte"),
    "api:collecte-annuler": post(ADVISERS, "collecte"),
    **each("api:point-", "turpe turpe-synthese", get(ADVISERS, "point")),
    **each("api:", "turpe-synthese economie-list", get(ADVISERS)),
    "api:classement-list": post(ADVISERS),
    "api:classement-detail": get(USERS, "classement"),
    "api:turpe-calculer": post(USERS),
    "api:turpe-grilles": get(USERS),
    "api:demande-controles": post(ADVISERS),
    "api:demande-facturation": get(USERS),
    "api:demande-constater-effets": post(SENDERS),
    "api:demande-marquer-prete": post(ADVISERS, "demande"),
    "api:demande-referentiel": get(USERS),
    "api:demande-detail": get(USERS, "demande", patch=ADVISERS),
    "api:demande-historique": get(USERS, "demande"),
    **each(
        "api:demande-",
        "verifier abandonner relancer reprendre suspendre",
        post(ADVISERS, "demande"),
    ),
    **each(
        "api:demande-",
        "envoyer regler constater-annulation constater-effet",
        post(SENDERS, "demande"),
    ),
    **each(
        "api:demande-",
        "accepter-rdv autres-creneaux proposer-creneau renoncer-rdv",
        post(SENDERS, "demande"),
    ),
    "api:journal-list": get(AUDIT),
    "api:journal-detail": get(AUDIT, "call"),
    "api:livraison-list": get(PARTNERS | ADMIN),
    "api:livraison-detail": get(PARTNERS | ADMIN, "livraison", hidden=ADMIN),
    "api:livraison-rejouer": post(PARTNERS | ADMIN, "livraison", hidden=ADMIN),
    "api:jeton-list": form(PARTNERS | ADMIN),
    "api:jeton-revoquer": post(PARTNERS | ADMIN, "jeton", hidden=ADMIN),
    **each("api:", "schema docs", get(PUBLIC)),
    "api:introuvable": form(PUBLIC, hidden=PUBLIC),
}

ADMIN_SITE = {
    **each("admin:", "index app_list", form(ADMIN)),
    **each("admin:", "jsi18n password_change_done", get(ADMIN)),
    **each("admin:", "password_change view_on_site", form(ADMIN)),
    "admin:auth_user_password_change": form(ADMIN),
    "admin:login": form(USERS),
    "admin:logout": post(ADMIN),
    # No form uses it.
    "admin:autocomplete": get(set()),
    "admin:admin/(?P<url>.*)$": form(ADMIN, hidden=ADMIN),
}

# What an admin may do to each model besides reading it. Nobody else gets into Django admin.
ADMIN_MODELS = {
    "desk.resume": "",
    "accounts.user": "add change",
    "accounts.organisation": "add change delete",
    "accounts.jeton": "add",
    "auth.group": "add change delete",
    **each("audit.", "evenement echange sceau", ""),
    "webhooks.abonnement": "add change delete",
    "mesures.economie": "",
    **each("mesures.", "grilleturpe tauxcta hivermobile", "add change delete"),
    "demandes.bareme": "change",
    "demandes.plage": "add change delete",
    **each("", "compliance.effacement imports.lot jobs.job webhooks.livraison", ""),
    **each("", "api.idempotence api.quota soap.cadence soap.liaison", ""),
    **each("operations.", "echeance processus", ""),
    **each("demandes.", "demande etape", ""),
    **each("mesures.", "cadran collecte premierjour serie suivi", ""),
    "points.commune": "add",
    **each("mesures.", "periodefacturee serviceacces besoin", ""),
    **each("mesures.", "fichier commande affaire", ""),
    **each("mesures.", "releve troncon valeur", ""),
    **each("points.", "point portefeuille changement autorisation autorisationpoint preuve", ""),
    **each("points.", "client prmrejete", ""),
    **each("points.", "adresse alimentation dispositifcomptage compteur teleacces", ""),
    "points.conflit": "",
    "points.caracteristiquesreleve": "",
    **each("points.", "disjoncteur relais transformateurcourant transformateurtension", ""),
    **each("points.", "postehoraire futureprogrammation futurpostehoraire", ""),
    **each("points.", "structuretarifaire longueutilisation classetemporelle", ""),
}


def of(route):
    if not route.model:
        return (SITE | API | ADMIN_SITE).get(route.name)
    allowed = ADMIN_MODELS.get(route.model._meta.label_lower)
    if allowed is None:
        return None
    verb = route.name.rpartition("_")[2]
    who = ADMIN if verb in allowed.split() else set()
    if verb in ("add", "delete"):
        return form(who)
    if verb == "change":
        return get(ADMIN, post=who)
    # The last is Django's unnamed redirect to `change`.
    known = verb in ("changelist", "history") or route.name.endswith("/<path:object_id>/")
    return get(ADMIN) if known else None
