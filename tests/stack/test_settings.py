import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from portal import environment
from portal.stack import folder
from portal.stack.stage import stage_of
from tests.support.needs import ROOT
from tests.support.stack import Stack


def test_processes_that_start_together_agree_on_one_private_secret(tmp_path):
    file = tmp_path / "data" / "secret-key"
    with ThreadPoolExecutor(8) as threads:
        (secret,) = set(threads.map(folder.stored_secret, [file] * 32))

    assert len(secret) == 64
    assert list(file.parent.iterdir()) == [file]
    assert file.stat().st_mode & 0o077 == 0


def test_an_existing_data_folder_keeps_its_permissions(tmp_path):
    tmp_path.chmod(0o751)
    folder.stored_secret(tmp_path / "secret-key")
    assert tmp_path.stat().st_mode & 0o777 == 0o751


@pytest.mark.parametrize(
    ("urls", "stage"),
    [
        (["", ""], "local"),
        (["http://127.0.0.1:8900", "https://localhost/omega"], "local"),
        (["https://sge-homologation.example.org", ""], "homologation"),
        (["https://sge-homologation.example.org", "https://omega.example.org"], "production"),
        (["https://localhost.example.org", ""], "production"),
    ],
)
def test_the_environment_follows_the_operators(urls, stage):
    assert stage_of(urls) == stage


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "sqlite:///portal.db"),
        ("DATABASE_URL", "n’importe quoi"),
        ("CELERY_BROKER_URL", "localhost:6379"),
        ("CELERY_BROKER_URL", "redis://:mot/de/passe@127.0.0.1/0"),
        ("PORTAL_URL", "https://[portail"),
        ("SGE_TIMEOUT", "0"),
        ("SGE_PARTNER_SHARE", "50"),
        ("PORTAL_WEB_THREADS", "beaucoup"),
        ("PORTAL_DATA_DIR", "/dev/null/data"),
    ],
)
def test_a_wrong_setting_is_named_in_one_line(tmp_path, name, value):
    result = Stack(tmp_path, **{name: value}).run("check", check=False)

    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert name in line


def test_the_manual_lists_exactly_the_variables_that_are_read():
    first_cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/settings.md").read_text(), re.M)
    listed = set(re.findall(r"\w+", " ".join(first_cells)))

    assert listed == environment.known() - {"PORTAL_COLLECTED_STATIC"}


def test_the_example_environment_names_only_variables_that_are_read():
    named = re.findall(r"^#?(\w+)=", (ROOT / "deploy/environment.example").read_text(), re.M)

    assert set(named) - environment.known() - environment.secret_files() == {"NO_PROXY"}
