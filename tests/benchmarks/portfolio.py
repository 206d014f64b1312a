"""A supplier's database at any size.

The portal itself collects a few model points from the sandbox. Set-based SQL then copies them,
with authorisations, jobs, requests and journal in proportion.
"""

import json

from django.conf import settings
from django.db import connection, transaction

from demandes.etats import OUVERTES
from demandes.models import Demande
from mesures import series
from mesures.models import Collecte, Serie, Troncon, Valeur, Volet
from points.fiche import layout
from points.models import (
    Adresse,
    Autorisation,
    AutorisationPoint,
    Changement,
    Client,
    Point,
    Portefeuille,
)
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user
from portal.audit.models import Echange, Evenement
from portal.jobs.models import Job
from portal.sandbox.server import Sandbox
from portal.sandbox.sge import catalogue
from tests.benchmarks.rig import gestionnaire, sql
from tests.mesures.collecting import collect, consulted, last

SAMPLES_A_POINT = 1000
# Nine C5 at 30 minutes and one C4 at 10, as the sandbox deals its ordinary points.
MODELS = 10
FIRST_ID = 1000
ADVISERS = 20
PARTNER = "courtier-0"
SYLLABLES = (
    "ba be bi bo ca co da de di do fa fe ga go la le li lo ma me mi mo na ne no pa pe pi po ra "
    "re ri ro sa se so ta te ti to"
)
FIRST_NAMES = "Camille Claude Dominique Alix Sacha Maxime Lou Charlie Andréa Élie"
RARE_STREET, RARE_NAME = "VENELLE DU ZEPHYR", "Camille Zygomar"


def history_days(rig):
    return rig.pick(728, tiny=14)


def use(rig, points):
    """Switches to the database that has this many points, and loads it first if need be."""
    days = history_days(rig)
    rig.keep(f"models_{days}", lambda: _collect_models(days))
    rig.keep(f"portfolio_{points}", lambda: _load(points), template=f"models_{days}")


def census():
    """The points and the curve samples that the database in use really holds."""
    samples = "SELECT sum(minutes_connues / pas_minutes) FROM mesures_troncon"
    return Point.objects.count(), sql(samples)[0][0]


def _collect_models(days):
    user = gestionnaire()
    ensure_user(username="auditeur", role=Role.AUDITEUR)
    with Sandbox(record=False) as sandbox:
        settings.SGE_URL = sandbox.url
        for number in range(MODELS):
            point = consulted(user, catalogue.ordinary_prm(number))
            peaks = [series.PMAX_QUOTIDIENNE] if point.segment_code == "C5" else []
            for key in (series.COURBE, series.ENERGIE, *peaks):
                assert collect(user, point, last(days), key).job.etat == "terminee"
    assert list(Point.objects.order_by("pk").values_list("pk", flat=True)) == [*range(1, 11)]


def _insert(model, source, *, copy=False, **columns):
    """Other columns take their default or, with `copy`, the value of the source's row `m`."""
    for field in model._meta.concrete_fields:
        automatic = field.generated or field.db_returning
        if field.column not in columns and not automatic:
            columns[field.column] = f'm."{field.column}"' if copy else _default(field)
    names = ", ".join(f'"{name}"' for name in columns)
    values = ", ".join(map(str, columns.values()))
    sql(f"INSERT INTO {model._meta.db_table} ({names}) SELECT {values} FROM {source}")


def _default(field):
    value = field.get_default()
    if field.get_internal_type() == "JSONField":
        value = json.dumps(value)
    return connection.ops.compose_sql("%s", [value])


def _roll(salt, sides, of="id"):
    """A die that always gives the same face for the same row and salt."""
    return f"((hashtextextended({of}::text, {salt}) & 2147483647) % ({sides}))::int"


def _one_of(words, salt, of="id"):
    return f"('{{{','.join(words)}}}'::text[])[1 + {_roll(salt, len(words), of)}]"


def _word(salt, of="id"):
    """One of 64,000 invented words."""
    return "(" + " || ".join(_one_of(SYLLABLES.split(), salt + n, of) for n in range(3)) + ")"


def _ago(salt, days, of="id"):
    return f"(now() - {_roll(salt, days * 1440, of)} * interval '1 minute')"


@transaction.atomic
def _load_rows(points):
    # The rows are consistent by construction: checking each key would triple the time.
    sql("SET LOCAL session_replication_role = replica; SET LOCAL work_mem = '256MB'")
    _plan(points)
    _points()
    _autorisations()
    _measures(points)
    _jobs()
    _demandes()
    _journal()


def _load(points):
    _load_rows(points)
    sql("VACUUM (ANALYZE)")
    sql("CHECKPOINT")


def _plan(points):
    """One row for each point to add. Four partners each hold one point in twenty."""
    staff = [gestionnaire()]
    staff += [ensure_user(username=f"agent-{n}", role=Role.CONSEILLER) for n in range(ADVISERS)]
    partners = [
        ensure_user(username=f"courtier-{n}", role=Role.PARTENAIRE, organisation=f"Courtier {n}")
        for n in range(4)
    ]
    users = [user.pk for user in partners * len(staff) + staff * 16]
    sql(f"""
        CREATE TEMPORARY TABLE plan ON COMMIT DROP AS
        SELECT id, 1 + id % {MODELS} AS model, client, u.user_id, u.organisation_id,
            lpad((1 + id::bigint * 2654435761 % 49999999)::text, 8, '0') || lpad(id::text, 6, '0')
                AS prm,
            {_ago(1, 180)} AS seen, {_roll(2, 100, "client")} AS consent
        FROM generate_series({FIRST_ID}, {FIRST_ID + points - MODELS - 1}) id,
            -- One point in five belongs to a customer with fifty sites.
            LATERAL (SELECT CASE WHEN id % 250 < 50 THEN id - id % 250 ELSE id END AS client) c
            JOIN (SELECT id AS user_id, organisation_id FROM accounts_user) u
                ON u.user_id = (ARRAY{users})[1 + {_roll(3, len(users), "client")}]
        ORDER BY id;
        ANALYZE plan
    """)


def _points():
    consented = "CASE WHEN consent >= 10 THEN {} END"
    _insert(
        Point,
        "(SELECT id AS new, * FROM plan) p JOIN points_point m ON m.id = p.model ORDER BY new",
        copy=True,
        id="new",
        prm="p.prm",
        fourni_par_nous=f"{_roll(4, 3, 'new')} = 0",
        etat_contractuel_code=f"CASE {_roll(5, 50, 'new')} WHEN 0 THEN 'RESIL' ELSE 'SERVC' END",
        consulte_le="seen",
        protege_consulte_le=consented.format("seen"),
        modifie_le="seen",
        echec_le=f"CASE {_roll(6, 200, 'new')} WHEN 0 THEN seen END",
    )
    ways = ["RUE"] * 6 + ["AVENUE", "ALLEE", "CHEMIN", "PLACE"]
    street = f"{_one_of(ways, 7)} || ' DE ' || upper({_word(10, _roll(8, 20_000))})"
    # A few towns hold many of the points.
    town = f"({_roll(9, 60)} * {_roll(13, 60)})"
    _insert(
        Adresse,
        "plan",
        point_id="id",
        numero_et_nom_voie=f"1 + {_roll(14, 120)} || ' ' || "
        f"CASE id WHEN {FIRST_ID + 60} THEN '{RARE_STREET}' ELSE {street} END",
        code_postal=f"10000 + 20 * {town}",
        commune_libelle=f"upper({_word(15, town)})",
    )
    for bloc in layout.POINT.blocs:
        if bloc.model is not Adresse:
            _copy_bloc(bloc)
    _insert(
        Portefeuille,
        "plan",
        point_id="id",
        organisation_id="organisation_id",
        ajoute_par_id="user_id",
        ajoute_le="seen",
    )
    _insert(
        Changement,
        f"plan WHERE {_roll(18, 5)} = 0 ORDER BY seen",
        point_id="id",
        champ="'structure_tarifaire.puissance_souscrite_max'",
        libelle="'Puissance souscrite'",
        avant="'6 kVA'",
        apres="'9 kVA'",
        protege="true",
        avant_le="seen - interval '30 days'",
        constate_le="seen",
    )


def _copy_bloc(bloc):
    """A block that hangs on the point's id, and those that hang on it in turn."""
    meta, own = bloc.model._meta, {}
    link = meta.get_field(bloc.link).column
    if any(field.name == "matricule" for field in meta.fields):
        own["matricule"] = "lpad((p.id::bigint * 7919)::text, 12, '0')"
    source = f"plan p JOIN {meta.db_table} m ON m.{link} = p.model ORDER BY p.id"
    _insert(bloc.model, source, copy=True, **{link: "p.id"}, **own)
    if meta.pk.column == link:
        for child in bloc.blocs:
            _copy_bloc(child)


def _autorisations():
    """In 100 customers: 10 have none, 10 an expired one, 3 revoked theirs, 20 renewed theirs."""
    name = f"{_one_of(FIRST_NAMES.split(), 20)} || ' ' || initcap({_word(21)})"
    sql(f"""
        CREATE TEMPORARY TABLE signed ON COMMIT DROP AS
        SELECT 2 * id + latest AS number, latest, plan.*,
            current_date - {_roll(24, 360)} - CASE WHEN consent < 20 OR latest = 0 THEN 370
                ELSE 0 END AS day,
            CASE id WHEN (SELECT min(id) FROM plan WHERE id = client AND consent >= 23)
                THEN '{RARE_NAME}' ELSE {name} END AS name
        FROM plan, generate_series(0, 1) latest
        WHERE id = client AND consent >= 10 AND (latest = 1 OR consent >= 80)
    """)
    _insert(
        Client,
        "signed WHERE latest = 1 ORDER BY 1",
        id="client",
        organisation_id="organisation_id",
        nom="name",
        cle="md5(name)",
        telephone="'06' || lpad(client::text, 8, '0')",
        email="'client' || client || '@example.org'",
        cree_le="day",
        modifie_le="day",
    )
    sql("SELECT setval('points_client_id_seq', max(client)) FROM signed")
    _insert(
        Autorisation,
        "signed JOIN (SELECT client, count(*) FROM plan GROUP BY 1) s USING (client) ORDER BY 1",
        id="number",
        organisation_id="organisation_id",
        client_id="client",
        client_nom="name",
        nombre_points="count",
        portees="'{donnees_contractuelles,mesures,courbe}'",
        signee_le="day",
        expire_le="day + 365",
        titulaire_depuis="'2015-01-01'",
        preuve_reference="'MANDAT-' || number",
        creee_par_id="user_id",
        creee_le="day",
        modifie_le="day",
        revoquee_le="CASE WHEN consent BETWEEN 20 AND 22 THEN now() END",
        remplacee_le="CASE latest WHEN 0 THEN now() END",
    )
    sql("SELECT setval('points_autorisation_id_seq', max(number)) FROM signed")
    sql("SELECT setval('points_point_id_seq', max(id)) FROM plan")
    _insert(
        AutorisationPoint,
        "signed JOIN plan USING (client) ORDER BY 1",
        autorisation_id="number",
        identifiant="plan.prm",
    )


def _measures(points):
    """Two years for as many points as it takes, written a day at a time as nightly runs do."""
    held = census()[1]
    copies = max(-(-points * SAMPLES_A_POINT // held) - 1, 1)
    sql(f"""
        CREATE TEMPORARY TABLE copied ON COMMIT DROP AS
        SELECT nextval('mesures_serie_id_seq') AS serie, m.id AS original, p.id AS point
        FROM (SELECT id, model, row_number() OVER (PARTITION BY model ORDER BY seen) FROM plan
            WHERE consent >= 23) p JOIN mesures_serie m ON m.point_id = p.model
        WHERE row_number <= {copies};
        CREATE INDEX ON copied (original);
        ANALYZE copied
    """)
    source = "copied JOIN mesures_serie m ON m.id = original"
    _insert(Serie, source, copy=True, id="serie", point_id="point")
    for model in (Troncon, Valeur):
        by_day = f"(SELECT * FROM {model._meta.db_table} ORDER BY jour) m"
        copies_of = "LATERAL (SELECT serie FROM copied WHERE original = m.serie_id OFFSET 0) c"
        _insert(model, f"{by_day}, {copies_of}", copy=True, serie_id="serie")


def _jobs():
    """Two collections a point over six months. One in fifty failed."""
    sql(f"""
        CREATE TEMPORARY TABLE ran ON COMMIT DROP AS
        SELECT {FIRST_ID} + row_number() OVER (ORDER BY at) AS number, *
        FROM (SELECT plan.*, {_ago(30, 180, "(2 * id + n)")} AS at
            FROM plan, generate_series(0, 1) n) each
    """)
    _insert(
        Job,
        "ran ORDER BY number",
        id="number",
        kind="'mesures.collecte'",
        libelle="'Collecte : Courbe de charge'",
        point="prm",
        queue="'bulk'",
        user_id="user_id",
        organisation_id="organisation_id",
        request_id="md5(number::text)",
        etat=_one_of(["terminee"] * 98 + ["echouee", "partielle"], 31, "number"),
        **dict.fromkeys(["fait", "total"], 1),
        **dict.fromkeys(["executer_le", "cree_le", "modifie_le", "termine_le"], "at"),
    )
    _insert(Collecte, "ran", id="number", point_id="id", job_id="number", nature="'periode'")
    source = "ran, (SELECT * FROM mesures_volet ORDER BY id LIMIT 1) m"
    _insert(Volet, source, copy=True, collecte_id="number")
    for table in ("jobs_job", "mesures_collecte"):
        sql(f"SELECT setval('{table}_id_seq', max(number)) FROM ran")


def _demandes():
    """One gas switch for five points. A quarter are still open, in any state."""
    states = [*OUVERTES, *["effective"] * 33, *["abandonnee"] * 3]
    _insert(
        Demande,
        f"(SELECT *, {_one_of(states, 40)} AS etat FROM plan WHERE {_roll(41, 5)} = 0) each "
        "ORDER BY seen",
        pce="reverse(prm)",
        prenom=_one_of(FIRST_NAMES.split(), 20),
        nom=f"initcap({_word(21)})",
        etat="etat",
        numero="CASE WHEN etat IN ('attente_rdv', 'dialogue', 'date_demandee', 'rdv_programme', "
        "'effective') THEN 'D' || id ELSE '' END",
        date_demandee="seen::date + CASE etat WHEN 'effective' THEN 0 ELSE 160 END",
        organisation_id="organisation_id",
        responsable_id="user_id",
        creee_le="seen",
        modifie_le="seen",
    )


def _journal():
    """Ten entries a point, of which two are calls."""
    actions = "collecte.demandee,soap.appel,collecte.terminee,point.lu,mesures.lues"
    _insert(
        Evenement,
        f"ran, unnest('{{{actions}}}'::text[]) WITH ORDINALITY step(action, n) ORDER BY number, n",
        horodatage="at + n * interval '1 second'",
        action="action",
        user_id="user_id",
        organisation_id="organisation_id",
        canal="'tache'",
        request_id="md5(number::text)",
        point="prm",
        autorisation_id="CASE WHEN n IN (2, 4, 5) THEN 2 * client + 1 END",
        objet="CASE WHEN n <= 3 THEN 'mesures.collecte:' || number ELSE '' END",
    )
    _insert(
        Echange,
        "audit_evenement e, (SELECT * FROM audit_echange WHERE reponse = '' LIMIT 1) m "
        "WHERE e.action = 'soap.appel' AND e.id > (SELECT max(evenement_id) FROM audit_echange)",
        copy=True,
        evenement_id="e.id",
    )
