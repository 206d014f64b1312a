"""Fills the new columns from what was stored: customer, consent, and who gave each number."""

from collections import defaultdict

from django.db import migrations

from points.migrations import _clients

FROM_THE_HISTORY = """
    -- A date forced by an MHS has overwritten the user's own, which is lost.
    UPDATE demandes_demande SET date_souhaitee = date_demandee
    WHERE mhs_demandee_le IS NULL AND mhs_programmee_le IS NULL;

    UPDATE demandes_demande d SET dialogue_ouvert_le = coalesce(
        (SELECT min(horodatage) FROM demandes_etape WHERE demande_id = d.id AND vers = 'attente_rdv'),
        modifie_le
    ) WHERE etat IN ('attente_rdv', 'dialogue');

    UPDATE demandes_demande d SET pce_incertain = pce WHERE numero = '' AND EXISTS (
        SELECT FROM demandes_etape WHERE demande_id = d.id AND action = 'regler' AND vers = 'brouillon'
    );

    UPDATE demandes_demande d SET
        etat_constate = coalesce((
            SELECT action IN ('regler', 'constater_annulation') FROM demandes_etape
            WHERE demande_id = d.id AND action IN ('regler', 'constater_annulation', 'recevoir')
            ORDER BY id DESC LIMIT 1
        ), false),
        numero_saisi = EXISTS (
            SELECT FROM demandes_etape WHERE demande_id = d.id AND action = 'regler'
        ) AND NOT EXISTS (
            SELECT FROM demandes_etape WHERE demande_id = d.id
            AND action IN ('recevoir', 'rattraper') AND position(d.numero IN note) > 0
        )
    WHERE numero <> '';

    -- A number borne twice stays with the request that had it from OMEGA, else with the first.
    UPDATE demandes_demande SET numero_conteste = true WHERE id IN (
        SELECT id FROM (
            SELECT id, row_number() OVER (PARTITION BY upper(numero) ORDER BY numero_saisi, id) AS rank
            FROM demandes_demande WHERE numero <> ''
        ) ranked WHERE rank > 1
    );

    UPDATE demandes_demande d SET autorisation_id = (
        SELECT a.id FROM audit_evenement e JOIN points_autorisation a ON a.id = e.autorisation_id
        WHERE e.objet = 'demandes.demande:' || d.id AND e.objet <> ''
        AND e.details ->> 'action' IN ('envoyer', 'partir')
        ORDER BY e.id DESC LIMIT 1
    );
"""
SENT = ("attente_envoi", "envoi", "issue_inconnue", "attente_rdv", "dialogue")
REGISTERED = ("date_demandee", "rdv_programme")


def derive_clients(apps, schema_editor):
    Demande = apps.get_model("demandes", "Demande")
    on_pce = defaultdict(set)
    for each in Demande.objects.filter(effacee_le=None).order_by("pk").iterator():
        if nom := each.raison_sociale or f"{each.prenom} {each.nom}".strip():
            client = _clients.rattacher(
                apps,
                organisation_id=each.organisation_id,
                points=[each.pce],
                known=on_pce[each.pce],
                nom=nom,
                type="entreprise" if each.raison_sociale else "personne",
                siret=each.siret,
                telephone=each.telephone_portable,
                autre_telephone=each.telephone_fixe,
                email=each.email,
            )
            on_pce[each.pce].add(client)
            Demande.objects.filter(pk=each.pk).update(fiche_client=client)


def flag_withdrawals(apps, schema_editor):
    """Follows renewals. A later authorisation of the same customer lifts a withdrawal."""
    Demande = apps.get_model("demandes", "Demande")
    Autorisation = apps.get_model("points", "Autorisation")
    sent = Demande.objects.filter(etat__in=SENT + REGISTERED).exclude(autorisation=None)
    for each in sent.select_related("autorisation"):
        current = each.autorisation
        theirs = Autorisation.objects.filter(
            client=current.client_id,
            points__identifiant=each.pce,
            portees__contains=["changement_fournisseur"],
        )
        while renewal := theirs.filter(remplace=current).first():
            current = renewal
        end = current.revoquee_le or current.remplacee_le
        if end:
            standing = theirs.filter(revoquee_le=None, remplacee_le=None)
            later = standing if current.saisie_erronee else standing.filter(creee_le__gte=end)
            if successor := later.order_by("pk").last():
                current, end = successor, None
        Demande.objects.filter(pk=each.pk).update(autorisation=current, consentement_retire_le=end)


class Migration(migrations.Migration):
    dependencies = [("demandes", "0004_client_consentement_effet"), ("audit", "0001_initial")]

    operations = [
        migrations.RunSQL([FROM_THE_HISTORY], migrations.RunSQL.noop),
        migrations.RunPython(derive_clients, migrations.RunPython.noop),
        migrations.RunPython(flag_withdrawals, migrations.RunPython.noop),
    ]
