from typing import Any

from ogcapi import fields
from ogcapi.errors import check_limit
from ogcapi.serializers import ListSerializer, QuerySerializer

MOST_WORDS = 20


class SearchField(fields.TextField):
    repeatable = True

    def parse(self, text: str) -> Any:
        terms = [words for term in fields.parse_list(text) if (words := term.split())]
        check_limit(sum(map(len, terms)), MOST_WORDS, "search words", "Search for fewer.")
        return [[word[:300] for word in words] for words in terms]


class CollectionListSerializer(ListSerializer):
    q = SearchField(
        "Words that must all occur in a collection's id, title, description, keywords or "
        "parameters. Separate alternatives with commas.",
        "sea temperature",
    )


class CollectionSerializer(QuerySerializer):
    # A draft of EDR demands it here, without giving it a meaning.
    datetime = fields.DatetimeField()
