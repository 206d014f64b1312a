"""Word search that ignores case and accents, with no PostgreSQL extension."""

import re
import unicodedata

from django.contrib.postgres.search import SearchQuery, SearchVectorField
from django.db import models
from django.db.models.functions import Concat

MAX_WORDS = 12


class Words(models.Func):
    """The SQL twin of `words`."""

    template = (
        "to_tsvector('simple', regexp_replace(regexp_replace(regexp_replace("
        r"normalize(%(expressions)s, NFKD), '[\u0300-\u036f]', '', 'g'), "
        r"'[\u0152\u0153]', 'oe', 'g'), '[^A-Za-z0-9]+', ' ', 'g'))"
    )
    output_field = SearchVectorField()


def words_of(*columns: str) -> models.GeneratedField:
    spaced = [part for column in columns for part in (models.F(column), models.Value(" "))]
    return models.GeneratedField(
        expression=Words(Concat(*spaced, output_field=models.TextField())),
        output_field=SearchVectorField(),
        db_persist=True,
    )


def words(typed: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", typed))
    return re.findall("[a-z0-9]+", plain.lower().replace("œ", "oe"))


def query(typed: str) -> SearchQuery:
    """Matches a `words_of` column that has a word starting with each typed word."""
    prefixes = " & ".join(f"{word[:100]}:*" for word in words(typed)[:MAX_WORDS])
    return SearchQuery(prefixes, config="simple", search_type="raw")
