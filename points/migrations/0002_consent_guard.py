from django.db import migrations

# FOR SHARE makes a revocation and a call wait for each other, so the journal's order is the truth.
CREATE = """
CREATE FUNCTION appel_sous_autorisation() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM 1
    FROM points_autorisation autorisation
    JOIN points_autorisationpoint couvert ON couvert.autorisation_id = autorisation.id
    JOIN accounts_user appelant ON appelant.id = NEW.user_id
    JOIN accounts_organisation organisation ON organisation.id = appelant.organisation_id
    WHERE autorisation.id = NEW.autorisation_id
        AND couvert.identifiant = NEW.point
        AND NEW.portee = ANY (autorisation.portees)
        AND (clock_timestamp() AT TIME ZONE 'Europe/Paris')::date
            BETWEEN autorisation.signee_le AND autorisation.expire_le
        AND autorisation.revoquee_le IS NULL
        AND autorisation.remplacee_le IS NULL
        AND appelant.is_active
        AND (organisation.est_fournisseur OR organisation.id = autorisation.organisation_id)
    FOR SHARE OF autorisation;
    IF NOT FOUND THEN
        RAISE check_violation USING MESSAGE = 'appel_sous_autorisation: no valid authorisation';
    END IF;
    NEW.horodatage := clock_timestamp();
    RETURN NEW;
END $$;

CREATE TRIGGER appel_sous_autorisation BEFORE INSERT ON audit_evenement FOR EACH ROW
WHEN (NEW.action = 'soap.appel' AND (NEW.portee <> '' OR NEW.autorisation_id IS NOT NULL))
EXECUTE FUNCTION appel_sous_autorisation();
"""


class Migration(migrations.Migration):
    dependencies = [("points", "0001_initial"), ("audit", "0001_initial")]

    operations = [migrations.RunSQL(CREATE, "DROP FUNCTION appel_sous_autorisation() CASCADE")]
