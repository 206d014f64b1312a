"""What each action of the journal is called on screen, by subject."""

SUBJECTS: dict[str, dict[str, str]] = {
    "Opérateurs": {
        "soap.appel": "Appel à un opérateur",
    },
    "Connexions et refus": {
        "connexion.reussie": "Connexion",
        "connexion.echouee": "Échec de connexion",
        "connexion.fermee": "Déconnexion",
        "acces.refuse": "Accès refusé",
    },
}
LABELS = {action: text for actions in SUBJECTS.values() for action, text in actions.items()}


def label(action: str) -> str:
    return LABELS.get(action, action)
