"""The backup that the first release made of its demo, restored by this version."""

from portal.stack import folder


def test_it_restores_whole_and_each_record_has_its_customer(shared, stacks):
    target = stacks(fresh=True)
    target.hold_database()
    (target.data_dir / folder.DEMO_MARK).write_text("fictif")

    result = target.run("restore", shared / "released/10b6d52-demo.zip")

    assert "87851 lignes restaurées" in result.stdout
    assert "Journal vérifié" in result.stdout
    assert target.sql("SELECT count(*) FROM points_client") == [(10,)]
    signed = """
        SELECT count(DISTINCT c.id) FROM points_autorisation a
        JOIN points_client c ON (c.id, c.nom, c.siret) = (a.client_id, a.client_nom, a.client_siret)
    """
    assert target.sql(signed) == [(10,)]
    switching = """
        SELECT count(*) FROM demandes_demande d JOIN points_client c ON c.id = d.fiche_client_id
        WHERE c.nom = d.prenom || ' ' || d.nom AND c.email = d.email
    """
    assert target.sql(switching) == [(7,)]
