"""The messages themselves, apart from the sandbox's idea of them."""

import datetime as dt
import shutil

import pytest
from lxml import etree

from demandes import saisie
from demandes.etats import Etat
from demandes.models import Demande
from demandes.omega import calls, conformity, messages, wire
from demandes.reponse import Creneau, Sort
from demandes.services import preparation
from portal.soap import xml
from tests.support.demandes import chf, traitee, verifiee
from tests.support.people import api_client

XSD = calls.RECONSTRUCTED_WSDL.with_name("chf.xsd")


def sent(user, **fields):
    demande = Demande(pk=7, operation="creer", **saisie.lire(chf(cad="B2", **fields))[0])
    return xml.payload(calls.prepare(demande, user, {}).envelope)


@pytest.fixture
def configured(settings):
    settings.OMEGA_URL, settings.OMEGA_DN = "http://127.0.0.1:1/", "CN=Nous"
    settings.OMEGA_CAD, settings.OMEGA_CAR_UNIT, settings.OMEGA_LOGIN = ["A1", "B2"], "kWh", "tous"
    return settings


@pytest.fixture
def other_wsdl(tmp_path):
    def edited(*replacements):
        schema = XSD.read_text()
        for old, new in replacements:
            assert old in schema
            schema = schema.replace(old, new)
        (tmp_path / "chf.xsd").write_text(schema)
        return tmp_path / shutil.copy(calls.RECONSTRUCTED_WSDL, tmp_path)

    return edited


def test_every_element_of_the_schema_is_sent_but_the_one_that_omega_ignores():
    def unsent(body, element):
        for name, child in conformity.schema.children(element).items():
            value = body.get(name)
            inner = value[0] if isinstance(value, list) else value
            yield from [name] if inner is None else unsent(inner, child)

    missing = [
        name
        for operation, wire_name in wire.OPERATIONS.items()
        for name in unsent(
            conformity.fullest(operation), conformity.schema.messages(calls.wsdl(), wire_name)[0]
        )
    ]
    assert missing == ["NumeroSynchroIntervention"]


def test_who_we_are_and_what_the_user_typed_arrive_intact(configured, gestionnaire):
    gestionnaire.login_omega = "g.fictif"
    payload = sent(gestionnaire, nom="<b>&Dû]]>", index_client=0)

    etree.XMLSchema(file=str(XSD)).assertValid(payload)
    tags = ["DNEntreprise", "NumeroCAD", "Login", "NumeroVersion", "Nom", "IndexClient"]
    found = [payload.findtext(f".//{{*}}{tag}") for tag in tags]
    assert found == ["CN=Nous", "B2", "g.fictif", "V9", "<b>&Dû]]>", "0"]


@pytest.mark.parametrize(
    ("unit", "actuel", "car"),
    [("kWh", "T1", "12345"), ("MWh", "T1", "12.345"), ("kWh", "T2", None)],
)
def test_the_car_goes_in_the_configured_unit_if_at_all(configured, gestionnaire, unit, actuel, car):
    configured.OMEGA_CAR_UNIT = unit

    assert sent(gestionnaire, tarif_actuel=actuel, car_kwh=12_345).findtext(".//{*}CAR") == car


def test_a_real_identity_gets_no_default_unit(configured):
    configured.OMEGA_CAR_UNIT = ""

    assert "OMEGA_CAR_UNIT" in calls.problem()


def test_our_own_wsdl_has_no_difference():
    assert conformity.differences(calls.RECONSTRUCTED_WSDL) == []


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (('name="CodeNAF"', 'name="NAF"'), "envoie Demande/DonneesTypeDemande/Contrat/Util"),
        (
            ('"NumeroSynchroIntervention" type="xs:string" minOccurs="0"', '"X" type="xs:string"'),
            "exige",
        ),
        (('maxOccurs="5"', 'maxOccurs="3"'), "en admet 3"),
        (('value="O|N"', 'value="true|false"'), "EgalAdressePCE"),
        (('name="DateProgrammeeMHS"', 'name="DateMHS"'), "lit DateProgrammeeMHS"),
        (("</xs:schema>", ""), "illisible"),
    ],
)
def test_each_difference_from_another_wsdl_is_named(other_wsdl, edit, said):
    (line,) = conformity.differences(other_wsdl(edit))

    assert said in line


def test_another_wsdl_may_use_the_guides_other_spellings(other_wsdl, configured, gestionnaire):
    configured.OMEGA_WSDL = wsdl = other_wsdl(
        ('name="PremierRdvDemande"', 'name="RdvDemande"'),
        ("urn:portail-grd:omega:chf:v9", "urn:grdf"),
    )
    wsdl.write_text(wsdl.read_text().replace("urn:portail-grd:omega:chf:v9", "urn:grdf"))

    assert conformity.differences(wsdl) == []
    assert sent(gestionnaire).find(".//{urn:grdf}RdvDemande") is not None


def test_a_wsdl_that_does_not_fit_sends_nothing(other_wsdl, sandbox, settings, gestionnaire):
    demande = verifiee(gestionnaire)
    settings.OMEGA_WSDL = other_wsdl(('name="Prenom"', 'name="PrenomClient"'))
    demande = traitee(preparation.envoyer(demande=demande, user=gestionnaire))

    assert (demande.etat, len(sandbox.calls)) == (Etat.RECEVABLE, 1)
    assert "portal doctor" in demande.alerte


def reply(suite, code, *texts, rest=""):
    said = "".join(f"<MessageRetour>{text}</MessageRetour>" for text in texts)
    status = f"<TypeRetourDialogue>{suite}</TypeRetourDialogue><CodeRetour>{code}</CodeRetour>"
    return wire.read(etree.fromstring(f"<R>{status}{said}{rest}</R>"))


@pytest.mark.parametrize(
    ("reponse", "sort"),
    [
        (
            ("T", "DmdOkDD", "Donnée incorrecte : carPrévisionnelle / DEM_COH406"),
            Sort.DATE_DEMANDEE,
        ),
        (("A", "DmdKo", "Ce service est actuellement indisponible."), Sort.FERME),
        (
            ("A", "DmdKo", "Service actuellement indisponible", "DIALOGUE INTERROMPU"),
            Sort.INTERROMPU,
        ),
        (("A", "DmdKo", "Un libellé nouveau"), Sort.REFUS),
        (("A", "DmdOkDD"), Sort.INCOHERENT),
        (("P", "DmdKo"), Sort.INCOHERENT),
        (("", ""), Sort.INCOHERENT),
    ],
)
def test_the_two_codes_decide_and_doubt_wins(reponse, sort):
    assert reply(*reponse).sort == sort


def test_both_spellings_are_read_and_a_bad_slot_costs_only_itself():
    reponse = reply(
        *("P", "ListeDP"),
        rest="""<NumeroDemande> 0042 </NumeroDemande>
        <ListeDatePlage><Date>2027-02-30</Date></ListeDatePlage>
        <ListeDatePlage><Date>2027-03-01+01:00</Date><PlageHoraire>X</PlageHoraire></ListeDatePlage>
        <DateProgrammee><Date>2027-03-02</Date><Plage>Y</Plage><HeureMin>08h30</HeureMin></DateProgrammee>
        <IndexMHS>7</IndexMHS>
        <ReleveIndexMHS><Date>2027-01-01</Date><ValeurIndexReleve>8</ValeurIndexReleve></ReleveIndexMHS>
        """,
    )

    assert (reponse.numero, reponse.creneaux) == ("0042", [Creneau(dt.date(2027, 3, 1), "X")])
    assert reponse.programme == Creneau(dt.date(2027, 3, 2), "Y", dt.time(8, 30))
    assert (reponse.mhs_index, reponse.mhs_index_date) == ([7, 8], dt.date(2027, 1, 1))


def test_field_errors_find_their_fields():
    found = messages.erreurs(
        [
            "Donnée incorrecte : carPrévisionnelle / DEM_COH199 "
            "Donnée incorrecte : CJAAJ / DEM_COH7",
            "Donnée incorrecte : Contrat.ContactCourrier.CodePostal / DEM_COH8",
            "Donnée incorrecte : mystere / DEM_COH9",
        ]
    )

    assert [(each.champ, each.code) for each in found] == [
        ("car_kwh", "DEM_COH199"),
        ("cja_journalieres", "DEM_COH7"),
        ("courrier_code_postal", "DEM_COH8"),
        ("", "DEM_COH9"),
    ]
    assert "mystere" in found[-1].message


def test_omega_is_reached_with_its_own_certificate(tls_sandbox, settings, gestionnaire):
    for name in ("CA_FILE", "CERT_FILE", "KEY_FILE"):
        setattr(settings, f"OMEGA_{name}", getattr(settings, f"SGE_{name}"))

    assert verifiee(gestionnaire).etat == Etat.RECEVABLE


def restricted(name, base, facet, old='type="xs:string"'):
    narrow = f'<xs:simpleType name="Etroit"><xs:restriction base="xs:{base}">{facet}'
    return (
        (f'name="{name}" {old}', f'name="{name}" type="Etroit"'),
        ("</xs:schema>", f"{narrow}</xs:restriction></xs:simpleType></xs:schema>"),
    )


@pytest.mark.parametrize(
    ("edits", "fields", "champ", "said"),
    [
        (
            restricted("Nom", "string", '<xs:maxLength value="5"/>'),
            {},
            "nom",
            "5 caractères au plus",
        ),
        (
            restricted("ReferenceDemande", "string", '<xs:pattern value="[A-Z]+"/>'),
            {"reference": "l'an 2"},
            "reference",
            "le format [A-Z]+",
        ),
        (
            restricted("CAR", "integer", "", 'type="xs:decimal"'),
            {"tarif_actuel": "T1", "car_kwh": 12_345},
            "car_kwh",
            "en MWh",
        ),
        (
            restricted("CodeProfil", "string", '<xs:enumeration value="P011"/>'),
            {"profil": "P012"},
            "profil",
            "que : P011",
        ),
    ],
    ids=["length", "pattern", "number", "list"],
)
def test_what_grdfs_schema_refuses_is_put_on_its_field(
    other_wsdl, sandbox, settings, gestionnaire, edits, fields, champ, said
):
    demande, api = verifiee(gestionnaire, **fields), api_client(gestionnaire)
    settings.OMEGA_WSDL, settings.OMEGA_CAR_UNIT = other_wsdl(*edits), "MWh"

    checked = api.post("/api/v1/demandes/controles/", chf(**fields)).json()
    refused = api.post(f"/api/v1/demandes/{demande.pk}/envoyer/", {"confirmer": True}).json()

    for (erreur,) in (checked["erreurs"], refused["erreurs"]):
        assert (erreur["champ"], said in erreur["message"]) == (champ, True), erreur
    assert traitee(demande).etat == Etat.RECEVABLE


def test_a_setting_that_the_schema_refuses_stops_the_call(
    other_wsdl, sandbox, settings, gestionnaire
):
    settings.OMEGA_WSDL = other_wsdl(*restricted("Login", "string", '<xs:maxLength value="2"/>'))

    assert "Login : GRDF admet ici 2 caractères" in verifiee(gestionnaire).alerte
    assert sandbox.calls == []


def test_schemas_may_stand_inside_the_wsdl_and_import_each_other(other_wsdl):
    wsdl, namespace = other_wsdl(), "urn:portail-grd:omega:chf:v9"
    inline = XSD.read_text().partition("-->")[2]
    inline = inline.replace(
        '"qualified">', '"qualified" xmlns:t="urn:t"><xs:import namespace="urn:t"/>'
    )
    inline = inline.replace('name="Login" type="xs:string"', 'name="Login" type="t:Login"')
    types = (
        '<xs:schema targetNamespace="urn:t"><xs:simpleType name="Login">'
        '<xs:restriction base="xs:string"><xs:length value="8"/></xs:restriction>'
        "</xs:simpleType></xs:schema>"
    )
    before, _, rest = wsdl.read_text().partition("<types>")
    wsdl.write_text(f"{before}<types>{inline}{types}</types>{rest.partition('</types>')[2]}")

    found = conformity.differences(wsdl)
    assert len(found) == len(wire.OPERATIONS)
    assert all(f"{{{namespace}}}Login" in line for line in found)
