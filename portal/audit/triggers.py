"""What the database itself enforces on the journal."""

import pgtrigger

# An entry's fingerprint, for a row named `entry`. Changing this would break every existing seal.
FINGERPRINT = """sha256(convert_to(jsonb_build_array(
    entry.id, to_char(entry.horodatage AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US'),
    entry.action, entry.user_id, entry.organisation_id, entry.canal, entry.request_id,
    entry.point, entry.autorisation_id, entry.portee, entry.objet, entry.details
)::text, 'UTF8'))"""


def append_only() -> pgtrigger.Trigger:
    return pgtrigger.Trigger(
        name="append_only",
        when=pgtrigger.Before,
        level=pgtrigger.Statement,
        operation=pgtrigger.Update | pgtrigger.Delete | pgtrigger.Truncate,
        func="RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only';",
    )


def queue_for_sealing() -> pgtrigger.Trigger:
    """The fingerprint commits or rolls back with its entry, and no writer waits for another."""
    return pgtrigger.Trigger(
        name="queue_for_sealing",
        when=pgtrigger.After,
        level=pgtrigger.Statement,
        operation=pgtrigger.Insert,
        referencing=pgtrigger.Referencing(new="written"),
        func=f"""
            INSERT INTO audit_empreinte (evenement_id, valeur)
            SELECT entry.id, {FINGERPRINT} FROM written entry;
            RETURN NULL;
        """,
    )


def consent_is_backed() -> pgtrigger.Trigger:
    """A message that claims consent must name an authorisation, which `points` then checks."""
    return pgtrigger.Trigger(
        name="consent_is_backed",
        when=pgtrigger.Before,
        operation=pgtrigger.Insert,
        func="""
            IF (
                lower(NEW.operation) = 'creerdemandechf'
                OR NEW.requete ~ '(autorisation|accord)Client>[[:space:]]*(true|1)'
                OR NEW.requete ~ 'cadreAcces>[[:space:]]*ACCORD_CLIENT'
            ) AND NOT EXISTS (
                SELECT FROM audit_evenement
                WHERE id = NEW.evenement_id AND action = 'soap.appel'
                    AND autorisation_id IS NOT NULL
            ) THEN
                RAISE check_violation USING MESSAGE = 'appel_sous_autorisation: none is named';
            END IF;
            RETURN NEW;
        """,
    )
