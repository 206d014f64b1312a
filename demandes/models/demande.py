import datetime as dt

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models import Case, F, Q, When
from django.db.models.functions import Coalesce, Upper
from django.urls import reverse

from demandes import codes, etats
from demandes.etats import Action, Etat
from demandes.models.chf import Chf
from demandes.models.queryset import ALERTE, RANG, DemandeQuerySet, dans
from demandes.reponse import Creneau
from points.models import Autorisation, Client
from points.regles.noms import Identite
from portal import words
from portal.accounts.models import Organisation, User
from portal.audit.triggers import append_only
from portal.jobs.models import Job


class Demande(Chf):
    """A gas supplier switch. Only `demandes.services.transitions` changes its state."""

    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    responsable = models.ForeignKey(User, models.PROTECT, related_name="+")
    # `client` is the name as typed. This is null while there is none, and once it is erased.
    fiche_client = models.ForeignKey(
        Client,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="demandes",
        verbose_name="client",
    )
    etat = models.CharField(
        "état", max_length=16, choices=Etat, default=Etat.BROUILLON, editable=False
    )
    version = models.PositiveIntegerField(default=1, help_text="Augmente à chaque changement.")
    alerte = models.TextField(blank=True, help_text="Ce qui a contrarié le dernier appel.")
    motif = models.CharField("motif de l’abandon", max_length=255, blank=True)
    creee_le = models.DateTimeField("créée le", auto_now_add=True)
    modifie_le = models.DateTimeField("modifiée le", auto_now=True, db_index=True)
    effacee_le = models.DateTimeField("données personnelles effacées le", null=True, blank=True)

    prete_le = models.DateTimeField("déclarée prête le", null=True, blank=True)
    # `date_demandee` is the date that GRDF gets, which a pending MHS may force.
    date_souhaitee = models.DateField("date souhaitée", null=True, blank=True)

    # The consent that the switch was sent under.
    autorisation = models.ForeignKey(
        Autorisation, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    ecart_confirme = models.BooleanField("écart avec l’autorisation confirmé", default=False)
    consentement_retire_le = models.DateTimeField("consentement retiré le", null=True, blank=True)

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
    option_imposee = models.BooleanField("option choisie par GRDF", default=False)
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
    dialogue_ouvert_le = models.DateTimeField("rendez-vous attendu depuis", null=True, blank=True)

    # What a person read on OMEGA's own portal, and may have misread.
    etat_constate = models.BooleanField("état noté par une personne", default=False)
    numero_saisi = models.BooleanField("numéro recopié par une personne", default=False)
    numero_conteste = models.BooleanField("numéro porté par une autre demande", default=False)
    pce_incertain = models.CharField("PCE d’un envoi noté sans suite", max_length=14, blank=True)
    date_effet = models.DateField("date d’effet", null=True, blank=True)
    index_depart = models.PositiveBigIntegerField("index de départ (m³)", null=True, blank=True)
    nature_index = models.CharField(
        "nature de l’index", max_length=12, choices=codes.NatureIndex, blank=True
    )
    car_retenue_kwh = models.PositiveBigIntegerField("CAR retenue (kWh/an)", null=True, blank=True)
    profil_retenu = models.CharField("profil retenu", max_length=4, blank=True)

    # How much it needs a person; the lowest comes first.
    rang = models.GeneratedField(
        expression=RANG, output_field=models.IntegerField(), db_persist=True
    )
    # `echeance`, for filters and sorts.
    date_applicable = models.GeneratedField(
        expression=Coalesce(
            "date_effet",
            Case(When(etat=Etat.RDV_PROGRAMME.value, then=F("rdv_date"))),
            "date_demandee",
        ),
        output_field=models.DateField(null=True),
        db_persist=True,
        verbose_name="date du changement",
    )

    mots = words.words_of(
        "prenom", "nom", "raison_sociale", "siret", "reference", "numero", "code_postal"
    )

    # Set by `selectors.fourniture.precharger`.
    effectives_du_pce: "list[Demande] | None" = None

    objects = DemandeQuerySet.as_manager()

    class Meta:
        verbose_name = "demande de changement de fournisseur"
        verbose_name_plural = "demandes de changement de fournisseur"
        default_permissions = ["view"]
        indexes = [
            models.Index(fields=["pce"], name="demande_pce", opclasses=["varchar_pattern_ops"]),
            GinIndex(fields=["mots"], name="demande_mots"),
            models.Index(fields=["etat", "date_applicable"], name="demande_etat"),
            models.Index(fields=["etat", "id"], name="demande_etat_id"),
            models.Index(fields=["responsable", "etat"], name="demande_responsable"),
            models.Index(fields=["organisation", "etat"], name="demande_organisation"),
            models.Index(fields=["rang", "id"], name="demande_rang"),
            models.Index(fields=["rang", "date_applicable", "id"], name="demande_rang_date"),
            models.Index(
                fields=["date_applicable", "id"],
                condition=dans(etats.OUVERTES),
                name="demande_date",
            ),
            models.Index(fields=["etat"], condition=ALERTE, name="demande_alerte"),
            models.Index(fields=["date_applicable", "id"], name="demande_date_toutes"),
        ]
        constraints = [
            # Per organisation: a draft commits nobody, so it must not block another organisation,
            # nor let it learn that the draft exists.
            models.UniqueConstraint(
                fields=["pce", "organisation"],
                condition=dans(etats.OUVERTES),
                name="une_demande_ouverte_par_pce",
            ),
            models.UniqueConstraint(
                fields=["pce"], condition=dans(etats.ENGAGEES), name="une_demande_engagee_par_pce"
            ),
            models.UniqueConstraint(
                Upper("numero"),
                condition=~Q(numero="") & Q(numero_conteste=False),
                name="un_numero_par_demande",
            ),
            models.CheckConstraint(
                condition=~dans(etats.NUMEROTEES) | ~Q(numero=""), name="demande_creee_numerotee"
            ),
            models.CheckConstraint(
                condition=~dans((*etats.MODIFIABLES, Etat.ATTENTE_ENVOI)) | Q(numero=""),
                name="demande_numerotee_jamais_renvoyee",
            ),
        ]
        triggers = [
            pgtrigger.FSM(name="transitions", field="etat", transitions=etats.passages()),
            pgtrigger.Protect(
                name="garde_le_numero_donne_par_omega",
                operation=pgtrigger.Update,
                condition=pgtrigger.Condition(
                    "OLD.numero NOT IN ('', NEW.numero) "
                    "AND NOT (OLD.numero_saisi OR OLD.numero_conteste)"
                ),
            ),
            pgtrigger.Protect(
                name="garde_les_demandes_engagees",
                operation=pgtrigger.Delete,
                condition=pgtrigger.Q(old__etat__in=[etat.value for etat in etats.ENGAGEES]),
            ),
        ]

    def __str__(self) -> str:
        return f"Demande n° {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("demandes:detail", args=[self.pk])

    @property
    def en_cours(self) -> bool:
        return self.etat in etats.EN_COURS

    @property
    def reference_envoyee(self) -> str:
        """The reference sent to GRDF. Never blank, so that a lost request can be found there."""
        return self.reference or f"CHF-{self.pk}"

    @property
    def identite(self) -> Identite:
        return Identite(self.client, self.siret)

    @property
    def numero_corrigeable(self) -> bool:
        return not self.numero or self.numero_saisi or self.numero_conteste

    @property
    def date_prevue(self) -> dt.date | None:
        """The day of the booked appointment, else the requested date."""
        booked = self.etat in (Etat.RDV_PROGRAMME, Etat.EFFECTIVE)
        return (self.rdv_date if booked else None) or self.date_demandee

    def retenir_le_rendez_vous(self, creneau: Creneau | None) -> None:
        self.rdv_date, self.rdv_plage = (creneau.date, creneau.plage) if creneau else (None, "")
        self.rdv_debut, self.rdv_fin = (creneau.debut, creneau.fin) if creneau else (None, None)
        self.rdv_synchro = creneau.synchro if creneau else None

    @property
    def echeance(self) -> dt.date | None:
        """The date that applies: the effect's, else the appointment's, else the requested one."""
        return self.date_effet or self.date_prevue


class Etape(models.Model):
    """One step of a request's history, with the exchange that caused it. No personal data."""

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
