import pytest

from mesures.services.fichiers import folder
from tests.support.jobs import run_jobs
from tests.support.published import NEW_KEY


@pytest.fixture
def enedis(judged_sandbox, settings, tmp_path):
    """The sandbox, publishing encrypted files into the watched folder at each `deliver()`."""
    settings.SGE_FILES_DIR, settings.SGE_FILES_KEYS = str(tmp_path), [NEW_KEY]
    publications = judged_sandbox.sge.publications
    publications.folder, publications.key = tmp_path, NEW_KEY

    def deliver():
        run_jobs()
        publications.deliver()
        taken = folder.scan(quiet_seconds=0)
        run_jobs()
        return taken

    judged_sandbox.deliver = deliver
    return judged_sandbox
