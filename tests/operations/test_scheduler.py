import datetime as dt

import pytest
from celery import Celery
from celery.schedules import crontab
from django.utils import timezone

from portal.operations.models import Echeance
from portal.operations.scheduler import Scheduler


@pytest.fixture
def app(tmp_path, db):
    app = Celery(broker=f"folder://localhost{tmp_path}", set_as_current=False, fixups=[])
    app.conf.timezone = "Europe/Paris"
    # Twelve hours from now, so that it never falls due during the test.
    far = crontab(hour=(timezone.localtime().hour + 12) % 24, minute=0, app=app)
    app.conf.beat_schedule = {"nuit": {"task": "nuit", "schedule": far}}
    return app


def test_a_missed_night_is_caught_up_once_by_two_schedulers(app, tmp_path):
    Scheduler(app).tick()
    assert not list(tmp_path.rglob("*.json"))

    Echeance.objects.update(lancee_le=timezone.now() - dt.timedelta(days=3))
    Scheduler(app).tick()
    Scheduler(app).tick()

    assert len(list(tmp_path.rglob("*.json"))) == 1


def test_a_task_stays_due_while_the_broker_refuses_it(app, tmp_path):
    (tmp_path / "celery").touch()
    long_ago = timezone.now() - dt.timedelta(days=3)
    Echeance.objects.create(tache="nuit", lancee_le=long_ago)

    with pytest.raises(Exception, match="nuit"):
        Scheduler(app).launch_due()

    assert Echeance.objects.get().lancee_le == long_ago
