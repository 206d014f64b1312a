"""What the database itself enforces on the journal."""

import pgtrigger

# An entry's fingerprint, for a row named `entry`. Changing this would break every existing seal.
FINGERPRINT = """sha256(convert_to(jsonb_build_array(
    entry.id, to_char(entry.horodatage AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US'),
    entry.action, entry.user_id, entry.organisation_id, entry.canal, entry.request_id,
    entry.point, entry.autorisation_id, entry.portee, entry.objet, entry.details
)::text, 'UTF8'))"""


def digest(text: str) -> str:
    return f"encode(sha256(convert_to({text}, 'UTF8')), 'hex')"


def _body(column: str, recorded: str) -> str:
    """A body's recorded digest, then its present one. An erased body answers with the former."""
    return (
        f"exchange.{recorded}, CASE exchange.{column} WHEN '' THEN exchange.{recorded} "
        f"ELSE {digest(f'exchange.{column}')} END"
    )


# The two fingerprints of an exchange named `exchange`, which are as frozen as an entry's.
REQUEST_FINGERPRINT = f"""sha256(convert_to(jsonb_build_array(
    'requete', exchange.evenement_id, exchange.operateur, exchange.operation,
    {_body("requete", "requete_sha256")}
)::text, 'UTF8'))"""
OUTCOME_FINGERPRINT = f"""sha256(convert_to(jsonb_build_array(
    'issue', exchange.evenement_id, exchange.issue, exchange.statut_http, exchange.code,
    exchange.duree_ms, exchange.reponse_octets, exchange.reponse_sha256,
    {_body("reponse", "reponse_gardee_sha256")}
)::text, 'UTF8'))"""
HAS_OUTCOME = """(
    exchange.issue <> 'sans_reponse'
    OR num_nonnulls(exchange.statut_http, exchange.duree_ms, exchange.reponse_octets) > 0
    OR exchange.code || exchange.reponse || exchange.reponse_sha256
        || exchange.reponse_gardee_sha256 <> ''
)"""


def append_only() -> pgtrigger.Trigger:
    return pgtrigger.Trigger(
        name="append_only",
        when=pgtrigger.Before,
        level=pgtrigger.Statement,
        operation=pgtrigger.Update | pgtrigger.Delete | pgtrigger.Truncate,
        func="RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only';",
    )


def queue_for_sealing() -> pgtrigger.Trigger:
    """The trigger that queues each new entry's fingerprint for the sealer.

    The fingerprint commits or rolls back with its entry, and no writer waits for another.
    """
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


def queue_exchange_for_sealing() -> pgtrigger.Trigger:
    """Fingerprints the request as it is logged, and the first outcome as it is recorded."""
    queue = "INSERT INTO audit_empreinteechange (evenement_id, partie, valeur) VALUES"
    return pgtrigger.Trigger(
        name="queue_for_sealing",
        when=pgtrigger.Before,
        operation=pgtrigger.Insert | pgtrigger.Update,
        declare=[("exchange", "audit_echange := NEW")],
        func=f"""
            IF TG_OP = 'INSERT' THEN
                exchange.requete_sha256 := {digest("exchange.requete")};
                {queue} (exchange.evenement_id, 'requete', {REQUEST_FINGERPRINT});
            END IF;
            IF coalesce(OLD.reponse_gardee_sha256, '') = '' AND {HAS_OUTCOME} THEN
                exchange.reponse_gardee_sha256 := {digest("exchange.reponse")};
                {queue} (exchange.evenement_id, 'issue', {OUTCOME_FINGERPRINT});
            END IF;
            RETURN exchange;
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
