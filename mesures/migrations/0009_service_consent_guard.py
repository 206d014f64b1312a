from django.db import migrations

# The journal's own trigger has checked that the entry's authorisation is valid now, for its point
# and one scope. This one reads the message: an order may name several types, and gives an end.
CREATE = r"""
CREATE FUNCTION service_sous_autorisation() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM 1
    FROM audit_evenement appel
    JOIN points_autorisation autorisation ON autorisation.id = appel.autorisation_id
    WHERE appel.id = NEW.evenement_id
        AND appel.action = 'soap.appel'
        AND appel.point = substring(NEW.requete FROM 'pointId>\s*([0-9]+)')
        AND CASE WHEN NEW.operation = 'consulterMesures' THEN appel.portee = 'mesures' ELSE
            appel.portee IN ('mesures', 'courbe')
            AND substring(NEW.requete FROM 'dateFin>\s*([0-9-]{10})')::date
                <= autorisation.expire_le
            AND (NEW.requete !~ 'typeDonnees>\s*CDC' OR 'courbe' = ANY (autorisation.portees))
            AND (NEW.requete !~ 'typeDonnees>\s*(IDX|PMAX|ENERGIE)'
                OR 'mesures' = ANY (autorisation.portees))
        END;
    IF NOT FOUND THEN
        RAISE check_violation USING MESSAGE = 'appel_sous_autorisation: beyond what was consented';
    END IF;
    RETURN NEW;
END $$;

CREATE TRIGGER service_sous_autorisation BEFORE INSERT ON audit_echange FOR EACH ROW
WHEN (
    NEW.requete ~ '[<:]accord>\s*(true|1)'
    OR NEW.operation = 'consulterMesures'
        AND NEW.requete ~ '(autorisationClient|NouveauClientSurSite)>\s*(true|1)'
)
EXECUTE FUNCTION service_sous_autorisation();
"""


class Migration(migrations.Migration):
    dependencies = [("mesures", "0008_services_acces"), ("audit", "0005_seal_exchanges")]

    operations = [migrations.RunSQL([CREATE], "DROP FUNCTION service_sous_autorisation() CASCADE")]
