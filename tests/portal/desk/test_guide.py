import re

from django.contrib.staticfiles import finders
from django.urls import reverse

from portal.desk import guide


def test_every_page_of_the_guide_opens_with_its_pictures_and_links(client, conseiller):
    client.force_login(conseiller)
    url, chapters = reverse("desk:aide"), guide.chapters()
    assert f'href="{url}"' in client.get("/").text
    for chapter in chapters:
        assert client.get(url, {"page": chapter.slug}).context["chapter"] == chapter
        pictures = re.findall(r'<img src="/static/([^"]+)"', chapter.html)
        assert pictures, chapter.slug
        assert all(map(finders.find, pictures)), chapter.slug
        links = set(re.findall(r'href="([^"]+)"', chapter.html))
        assert links <= {f"?page={each.slug}" for each in chapters}
    assert client.get(url, {"page": "../README"}).status_code == 404
