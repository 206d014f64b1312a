"""What keeps an authorisation as it was recorded, whoever writes the SQL."""

import pgtrigger


def _refuse(message: str) -> str:
    return f"RAISE check_violation USING MESSAGE = TG_TABLE_NAME || ': {message}';"


def autorisation_is_final() -> pgtrigger.Trigger:
    """Each event may happen once, and frees only its own columns. Any other column is frozen.

    The customer may change, by a merge or a split: the name that was signed does not.
    """
    return pgtrigger.Trigger(
        name="is_final",
        when=pgtrigger.Before,
        operation=pgtrigger.Update,
        declare=[("free", "text[] := '{modifie_le,expiration_signalee_le,client_id}'")],
        func=f"""
            free := free || '{{mots,en_vigueur,dernier_jour}}';
            IF OLD.validation = 'en_attente' AND NEW.validation IN ('acceptee', 'refusee') THEN
                free := free || '{{validation,validee_le,validee_par_id,remplace_id}}';
            END IF;
            IF OLD.revoquee_le IS NULL AND NEW.revoquee_le IS NOT NULL THEN
                free := free || '{{revoquee_le,revoquee_par_id,motif_revocation,saisie_erronee}}';
            END IF;
            IF OLD.remplacee_le IS NULL THEN
                free := free || '{{remplacee_le}}';
            END IF;
            IF to_jsonb(NEW) - free <> to_jsonb(OLD) - free THEN
                {_refuse("never edited")}
            END IF;
            RETURN NEW;
        """,
    )


def never_updated() -> pgtrigger.Trigger:
    return pgtrigger.Trigger(
        name="never_updated",
        when=pgtrigger.Before,
        operation=pgtrigger.Update,
        func=_refuse("never edited"),
    )


def never_deleted() -> pgtrigger.Trigger:
    """Only `points.retention` lifts it."""
    return pgtrigger.Trigger(
        name="never_deleted",
        when=pgtrigger.Before,
        operation=pgtrigger.Delete,
        func=_refuse("never deleted"),
    )


def no_extra_point() -> pgtrigger.Trigger:
    return pgtrigger.Trigger(
        name="no_extra_point",
        when=pgtrigger.After,
        level=pgtrigger.Statement,
        operation=pgtrigger.Insert,
        referencing=pgtrigger.Referencing(new="added"),
        func=f"""
            IF EXISTS (SELECT FROM points_autorisation a
                WHERE a.id IN (SELECT autorisation_id FROM added) AND a.nombre_points <
                    (SELECT count(*) FROM points_autorisationpoint WHERE autorisation_id = a.id))
            THEN
                {_refuse("never extended")}
            END IF;
            RETURN NULL;
        """,
    )
