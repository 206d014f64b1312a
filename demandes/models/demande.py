import datetime as dt

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models import Case, Q, When

from demandes import codes, etats
from demandes.etats import Action, Etat
from demandes.models.chf import Chf
from demandes.reponse import Creneau
from portal import identifiers, paris, words
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.accounts.viewer import Viewer
from portal.audit.triggers import append_only
from portal.jobs.models import Job
from portal.links import link


def _in(group: tuple[Etat, ...]) -> Q:
    return Q(etat__in=[etat.value for etat in group])


_ALERTE = ~Q(alerte="")
# What needs a person whatever the day, most pressing first.
_URGENCES = [
    Q(etat=Etat.ISSUE_INCONNUE.value),
    Q(etat=Etat.ATTENTE_RDV.value),
    Q(etat=Etat.REJETEE.value),
    _in((Etat.BROUILLON, Etat.RECEVABLE)) & _ALERTE,
    Q(etat=Etat.NON_RECEVABLE.value),
]
# Then come those whose date has passed: no index can hold that rank, which changes overnight.
_ECHUE, _PRETE, _OUVERTE, _CLOSE = range(len(_URGENCES), len(_URGENCES) + 4)
_RANG = Case(
    *(When(condition, then=rank) for rank, condition in enumerate(_URGENCES)),
    When(etat=Etat.RECEVABLE.value, then=_PRETE),
    When(_in(etats.CLOSES), then=_CLOSE),
    default=_OUVERTE,
)


def _echue(today: dt.date | None = None) -> Q:
    today = today or paris.today()
    return Q(etat=Etat.DATE_DEMANDEE, date_demandee__lt=today) | Q(
        etat=Etat.RDV_PROGRAMME, rdv_date__lt=today
    )


class DemandeQuerySet(models.QuerySet["Demande"]):
    def visible_to(self, user: User | Viewer) -> "DemandeQuerySet":
        if not user.can(Droit.LIRE_DEMANDES):
            return self.none()
        return self.filter(organisation=user.organisation_id) if user.est_partenaire else self

    def chercher(self, typed: str) -> "DemandeQuerySet":
        """By customer, SIRET, reference, either number, or the start of a PCE."""
        if not words.words(typed):
            return self.none()
        compact = identifiers.compact(typed)
        found = Q(mots=words.query(typed)) | Q(pce__startswith=compact)
        if compact.isascii() and compact.isdecimal() and len(compact) < 15:
            found |= Q(pk=int(compact)) | Q(mots=words.query(compact))
        return self.filter(found)

    def ouvertes(self) -> "DemandeQuerySet":
        return self.filter(_in(etats.OUVERTES))

    def en_bref(self, *more: str) -> "DemandeQuerySet":
        """Loads what one line about a request shows, a tenth of its columns."""
        client, dates = ("prenom", "nom", "raison_sociale"), ("date_demandee", "rdv_date")
        return self.only("pce", "etat", "numero", "alerte", "date_effet", *client, *dates, *more)

    def a_traiter(self) -> "DemandeQuerySet":
        return self.filter(Q(*_URGENCES, _echue(), _connector=Q.OR))

    def a_revoir(self, today: dt.date | None = None) -> "DemandeQuerySet":
        """Those of `a_traiter` whose state alone would not call for anyone."""
        return self.filter(Q(_ALERTE, etat=Etat.BROUILLON) | _echue(today))

    def avec_priorite(self) -> "DemandeQuerySet":
        """Allows sorting on `priorite`: what needs a person, what is ready, the rest."""
        return self.alias(priorite=Case(When(_echue(), then=_ECHUE), default=_RANG))

    def par_priorite(self, *, closes: bool) -> list["DemandeQuerySet"]:
        """The order of `priorite`, in parts that are each read along an index."""
        ranked = self.alias(rang=_RANG).order_by("rang", "pk")
        last = _CLOSE if closes else _OUVERTE
        return [
            ranked.filter(rang__lt=_ECHUE),
            self.filter(_echue()).order_by("pk"),
            ranked.filter(rang__range=(_PRETE, last)).exclude(_echue()),
        ]


class Demande(Chf):
    """A gas supplier switch. Only `demandes.services.transitions` changes its state."""

    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    responsable = models.ForeignKey(User, models.PROTECT, related_name="+")
    etat = models.CharField(
        "état", max_length=16, choices=Etat, default=Etat.BROUILLON, editable=False
    )
    version = models.PositiveIntegerField(default=1, help_text="Augmente à chaque changement.")
    alerte = models.TextField(blank=True, help_text="Ce qui a contrarié le dernier appel.")
    motif = models.CharField("motif de l’abandon", max_length=255, blank=True)
    creee_le = models.DateTimeField("créée le", auto_now_add=True)
    modifie_le = models.DateTimeField("modifiée le", auto_now=True, db_index=True)
    effacee_le = models.DateTimeField("données personnelles effacées le", null=True, blank=True)

    # The call under way. `parti_le` is committed before anything leaves.
    tache = models.ForeignKey(
        Job, models.SET_NULL, null=True, blank=True, related_name="+", verbose_name="tâche"
    )
    operation = models.CharField(
        "dernière opération", max_length=12, choices=codes.Operation, blank=True
    )
    parti_le = models.DateTimeField("appel parti le", null=True, blank=True)
    reports = models.PositiveIntegerField("essais reportés", default=0)

    # What step 1 said.
    verifiee_le = models.DateTimeField("déclarée recevable le", null=True, blank=True)
    prestations = ArrayField(
        models.CharField(max_length=2, choices=codes.Prestation),
        default=list,
        blank=True,
        verbose_name="prestations autorisées",
    )
    telereleve_ancienne = models.BooleanField("télé-relève de plus de 5 jours", default=False)
    mhs_demandee_le = models.DateField("mise hors service demandée pour le", null=True, blank=True)
    mhs_programmee_le = models.DateField("mise hors service programmée le", null=True, blank=True)
    mhs_index = ArrayField(
        models.BigIntegerField(), default=list, blank=True, verbose_name="index de la MHS"
    )
    mhs_index_date = models.DateField("index de la MHS relevé le", null=True, blank=True)

    # What steps 2 and 3 said.
    numero = models.CharField("numéro OMEGA", max_length=64, blank=True, db_index=True)
    code_retour = models.CharField("dernier code retour", max_length=40, blank=True)
    erreurs_omega = models.JSONField("erreurs relevées par OMEGA", default=list, blank=True)
    remarques_omega = models.JSONField("remarques d’OMEGA", default=list, blank=True)
    creneaux = models.JSONField("créneaux disponibles", default=list, blank=True)
    visites = models.JSONField("interventions électricité prévues", default=list, blank=True)
    rdv_date = models.DateField("date du rendez-vous", null=True, blank=True)
    rdv_plage = models.CharField("plage du rendez-vous", max_length=20, blank=True)
    rdv_debut = models.TimeField("début du rendez-vous", null=True, blank=True)
    rdv_fin = models.TimeField("fin du rendez-vous", null=True, blank=True)
    rdv_synchro = models.PositiveSmallIntegerField("intervention jumelée", null=True, blank=True)
    date_effet = models.DateField("date d’effet", null=True, blank=True)

    mots = words.words_of(
        "prenom", "nom", "raison_sociale", "siret", "reference", "numero", "code_postal"
    )

    objects = DemandeQuerySet.as_manager()

    class Meta:
        verbose_name = "demande de changement de fournisseur"
        verbose_name_plural = "demandes de changement de fournisseur"
        default_permissions = ["view"]
        indexes = [
            models.Index(fields=["pce"], name="demande_pce", opclasses=["varchar_pattern_ops"]),
            GinIndex(fields=["mots"], name="demande_mots"),
            models.Index(fields=["etat", "date_demandee"], name="demande_etat"),
            models.Index(fields=["etat", "id"], name="demande_etat_id"),
            models.Index(fields=["responsable", "etat"], name="demande_responsable"),
            models.Index(fields=["organisation", "etat"], name="demande_organisation"),
            models.Index(_RANG, "id", name="demande_rang"),
            models.Index(
                fields=["date_demandee", "id"], condition=_in(etats.OUVERTES), name="demande_date"
            ),
            models.Index(fields=["etat"], condition=_ALERTE, name="demande_alerte"),
            models.Index(fields=["etat", "rdv_date"], name="demande_rdv"),
        ]
        constraints = [
            # A draft holds the PCE within its organisation only: it binds GRDF to nothing, so
            # it must neither block nor betray itself to anyone else.
            models.UniqueConstraint(
                fields=["pce", "organisation"],
                condition=_in(etats.OUVERTES),
                name="une_demande_ouverte_par_pce",
            ),
            models.UniqueConstraint(
                fields=["pce"], condition=_in(etats.ENGAGEES), name="une_demande_engagee_par_pce"
            ),
            models.CheckConstraint(
                condition=~_in(etats.NUMEROTEES) | ~Q(numero=""), name="demande_creee_numerotee"
            ),
            models.CheckConstraint(
                condition=~_in((*etats.MODIFIABLES, Etat.ATTENTE_ENVOI)) | Q(numero=""),
                name="demande_numerotee_jamais_renvoyee",
            ),
        ]
        triggers = [
            pgtrigger.FSM(name="transitions", field="etat", transitions=etats.passages()),
            pgtrigger.Protect(
                name="garde_les_demandes_engagees",
                operation=pgtrigger.Delete,
                condition=pgtrigger.Q(old__etat__in=[etat.value for etat in etats.ENGAGEES]),
            ),
        ]

    def __str__(self) -> str:
        return f"Demande n° {self.pk}"

    def get_absolute_url(self) -> str:
        return link("demandes:detail", self.pk)

    @property
    def en_cours(self) -> bool:
        return self.etat in etats.EN_COURS

    @property
    def reference_envoyee(self) -> str:
        """Always given, so that a request whose reply was lost can be found at GRDF."""
        return self.reference or f"CHF-{self.pk}"

    def retenir_le_rendez_vous(self, creneau: Creneau | None) -> None:
        self.rdv_date, self.rdv_plage = (creneau.date, creneau.plage) if creneau else (None, "")
        self.rdv_debut, self.rdv_fin = (creneau.debut, creneau.fin) if creneau else (None, None)
        self.rdv_synchro = creneau.synchro if creneau else None

    @property
    def echeance(self) -> dt.date | None:
        """The day of the switch, as well as it is known."""
        booked = self.rdv_date if self.etat == Etat.RDV_PROGRAMME else None
        return self.date_effet or booked or self.date_demandee


class Etape(models.Model):
    """One transition of a request, with the exchange that caused it. No personal data."""

    demande = models.ForeignKey(Demande, models.PROTECT, related_name="etapes")
    horodatage = models.DateTimeField(auto_now_add=True)
    action = models.CharField(max_length=24, choices=Action)
    depuis = models.CharField(max_length=16, choices=Etat, blank=True)
    vers = models.CharField(max_length=16, choices=Etat)
    user = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", verbose_name="utilisateur"
    )
    note = models.TextField(blank=True)
    operation = models.CharField("opération", max_length=12, choices=codes.Operation, blank=True)
    type_retour = models.CharField("suite du dialogue", max_length=1, blank=True)
    code_retour = models.CharField(max_length=40, blank=True)
    messages = ArrayField(models.TextField(), default=list, blank=True)
    duree_ms = models.PositiveIntegerField("durée (ms)", null=True, blank=True)

    class Meta:
        verbose_name = "étape"
        ordering = ["id"]
        default_permissions = ["view"]
        triggers = [append_only()]

    def __str__(self) -> str:
        return self.get_action_display()
