-- The access rule: whose word counts, and who may act on which point.
-- A migration runs this file, so it is frozen. To change the rule, migrate to a copy of it.

-- Each move-in that counts as declared. A mistake and a declaration that nobody accepted do not
-- count, nor does one that its renewal restates. One that a gestionnaire confirmed always does.
CREATE VIEW points_emmenagement AS
SELECT couvert.id AS couvert_id, couvert.identifiant, couvert.autorisation_id,
    a.organisation_id, a.titulaire_depuis,
    confirme.id IS NOT NULL
        OR a.organisation_id = (SELECT id FROM accounts_organisation WHERE est_fournisseur)
        AS parole_du_fournisseur,
    confirme.id IS NULL AND NOT a.en_vigueur AS retire
FROM points_autorisationpoint couvert
JOIN points_autorisation a ON a.id = couvert.autorisation_id
LEFT JOIN points_conflit confirme ON confirme.couvert_id = couvert.id AND confirme.etat = 'confirme'
WHERE a.en_vigueur OR confirme.id IS NOT NULL OR (
    a.validation IN ('non_requise', 'acceptee') AND NOT a.saisie_erronee AND NOT EXISTS (
        SELECT FROM points_autorisation renouvellement
        JOIN points_autorisationpoint repris ON repris.autorisation_id = renouvellement.id
        WHERE renouvellement.remplace_id = a.id AND repris.identifiant = couvert.identifiant
    )
);

-- Each authorisation that a move-in contradicts: someone else arrived after it was signed.
-- The supplier's word binds everybody, and a partner's binds that partner alone.
-- A withdrawn consent says nothing against one that is recorded after it.
CREATE VIEW points_succession AS
SELECT couvert.id AS couvert_id, couvert.identifiant, couvert.autorisation_id,
    suivant.couvert_id AS suivant_id, suivant.autorisation_id AS successeur_id,
    suivant.titulaire_depuis AS depart,
    suivant.parole_du_fournisseur OR suivant.organisation_id = a.organisation_id AS opposable
FROM points_autorisationpoint couvert
JOIN points_autorisation a ON a.id = couvert.autorisation_id
JOIN points_emmenagement suivant ON suivant.identifiant = couvert.identifiant
WHERE suivant.titulaire_depuis > greatest(a.signee_le, a.titulaire_depuis)
    AND (NOT suivant.retire OR suivant.autorisation_id > a.id);

-- The day on which an authorisation's customer left a point, if a word that binds it says so.
-- In PL/pgSQL, which keeps its plan: planning this takes far longer than running it.
CREATE FUNCTION points_depart(couvert bigint) RETURNS date
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
    RETURN (SELECT min(depart) FROM points_succession WHERE couvert_id = couvert AND opposable);
END $$;

-- A row for each organisation, point, scope and authorisation, lapsed ones included. It opens the
-- point from `signee_le` to `dernier_jour` while it is `en_vigueur` and has no `depart`. Only the
-- days from `titulaire_depuis` may then be read.
-- The supplier has a row for each partner's authorisation too, as a fallback (`repli`).
CREATE VIEW points_acces AS
SELECT organisation.id AS organisation_id, couvert.identifiant, portee,
    couvert.autorisation_id, couvert.id AS couvert_id,
    organisation.id <> a.organisation_id AS repli,
    a.signee_le, a.dernier_jour, a.en_vigueur, a.titulaire_depuis,
    -- Most points have no other authorisation, which is quicker to see.
    CASE WHEN EXISTS (
        SELECT FROM points_autorisationpoint autre
        WHERE autre.identifiant = couvert.identifiant AND autre.autorisation_id <> a.id
    ) THEN points_depart(couvert.id) END AS depart
FROM points_autorisationpoint couvert
JOIN points_autorisation a ON a.id = couvert.autorisation_id
JOIN accounts_organisation organisation
    ON organisation.id = a.organisation_id OR organisation.est_fournisseur
CROSS JOIN unnest(a.portees) portee;

-- A call is journalled before it leaves, and this refuses the entry. Staff may fall back on a
-- partner's authorisation where the supplier has none, or to carry on that partner's switch.
CREATE OR REPLACE FUNCTION appel_sous_autorisation() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    jour date;
BEGIN
    -- A revocation and a call wait for each other, so the journal's order is the truth.
    PERFORM FROM points_autorisation WHERE id = NEW.autorisation_id FOR SHARE;
    NEW.horodatage := clock_timestamp();
    jour := NEW.horodatage AT TIME ZONE 'Europe/Paris';
    PERFORM FROM (
        SELECT autorisation_id, repli, bool_and(repli) OVER () AS faute_de_mieux
        FROM points_acces
        WHERE identifiant = NEW.point AND portee = NEW.portee
            AND organisation_id = (
                SELECT organisation_id FROM accounts_user WHERE id = NEW.user_id AND is_active
            )
            AND en_vigueur AND jour BETWEEN signee_le AND dernier_jour AND depart IS NULL
    ) ouvert
    WHERE autorisation_id = NEW.autorisation_id
        AND (NOT repli OR faute_de_mieux OR NEW.portee = 'changement_fournisseur');
    IF NOT FOUND THEN
        RAISE check_violation USING MESSAGE = 'appel_sous_autorisation: no valid authorisation';
    END IF;
    RETURN NEW;
END $$;
