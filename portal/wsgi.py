import os

from django.core.wsgi import get_wsgi_application

from portal.api.bodies import measured

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
application = measured(get_wsgi_application())
