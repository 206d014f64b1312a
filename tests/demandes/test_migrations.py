"""Requests stored by the release get their customer, their consent and a number of their own."""

from importlib import import_module

from django.apps import apps
from django.db import connection

from demandes.models import Demande
from demandes.services import constats
from points.models import Autorisation
from portal.sandbox.omega import catalogue
from tests.support.demandes import chf, envoyee

MIGRATION = import_module("demandes.migrations.0005_reprise_des_demandes")


def test_the_new_columns_are_derived_from_the_history(sandbox, gestionnaire, partenaire):
    copied, given = envoyee(partenaire, catalogue.REPONSE_PERDUE), envoyee(gestionnaire)
    constats.regler(demande=copied, user=partenaire, situation="date_demandee", numero="1")
    owner = {"organisation": gestionnaire.organisation, "responsable": gestionnaire}
    namesake = Demande.objects.create(**chf(catalogue.T1), **owner)
    signed = given.autorisation
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; DROP INDEX un_numero_par_demande")
        Demande.objects.filter(pk=copied.pk).update(numero=given.numero)
        Demande.objects.update(
            fiche_client=None, autorisation=None, numero_saisi=False, date_souhaitee=None
        )
        Autorisation.objects.filter(pk=signed.pk).update(
            revoquee_le=signed.creee_le, revoquee_par=gestionnaire
        )

        cursor.execute(MIGRATION.FROM_THE_HISTORY)
    MIGRATION.derive_clients(apps, None)
    MIGRATION.flag_withdrawals(apps, None)

    copied, given, namesake = Demande.objects.order_by("pk")
    assert [each.numero_conteste for each in (copied, given)] == [True, False]
    assert (given.autorisation, given.fiche_client) == (signed, signed.client)
    assert (given.consentement_retire_le, copied.consentement_retire_le) == (signed.creee_le, None)
    assert len({each.fiche_client_id for each in (copied, given, namesake)} - {None}) == 3
    assert given.date_souhaitee == given.date_demandee
