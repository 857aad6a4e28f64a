"""Compressing the audit log's bodies.

A sender repeats its markup and its certificate in every message, so each certificate gets a Zstandard dictionary
cut from the first message that it signed.
"""

import re
from functools import lru_cache

import zstandard
from sqlalchemy import Connection, insert, select

from storage.tables import body_dictionaries

MAX_DICTIONARY_BYTES = 16_384
LEVEL = 3
TAG_AND_TEXT = re.compile(rb"<!--.*?-->|<!\[CDATA\[.*?\]\]>|(<[^<>]*>)([^<]*)", re.DOTALL)
PUBLIC_KEY_TAG = re.compile(rb"<(\w+:)?(X509Certificate|Modulus)>")


class Codec:
    """Lives for one transaction. Only dictionaries known to be committed go into `remembered`, which outlives it."""

    def __init__(self, connection: Connection, remembered: dict[bytes, bytes] | None = None) -> None:
        self._connection = connection
        self._remembered = {} if remembered is None else remembered
        self._compressors: dict[bytes | None, zstandard.ZstdCompressor] = {}

    def compress(self, content: bytes, certificate: bytes | None) -> bytes:
        if certificate not in self._compressors:
            dictionary = certificate and (self._stored(certificate) or self._create(certificate, content))
            self._compressors[certificate] = zstandard.ZstdCompressor(LEVEL, dict_data=_prepared(dictionary))
        return self._compressors[certificate].compress(content)

    def decompress(self, packed: bytes, certificate: bytes | None) -> bytes:
        """A damaged body comes back as it is stored, for verification to report."""
        dictionary = _prepared(certificate and self._stored(certificate))
        try:
            return zstandard.ZstdDecompressor(dict_data=dictionary).decompressobj().decompress(packed)
        except zstandard.ZstdError:
            return packed

    def _stored(self, certificate: bytes) -> bytes | None:
        if certificate not in self._remembered:
            query = select(body_dictionaries.c.content).where(body_dictionaries.c.certificate == certificate)
            if content := self._connection.scalar(query):
                self._remembered[certificate] = content
        return self._remembered.get(certificate)

    def _create(self, certificate: bytes, sample: bytes) -> bytes:
        content = _markup_only(sample)
        self._connection.execute(insert(body_dictionaries), {"certificate": certificate, "content": content})
        return content


def _markup_only(sample: bytes) -> bytes:
    """Drop the text, which may be personal: a dictionary can never be erased."""
    kept = [b"<?xml version"]
    for tag, text in TAG_AND_TEXT.findall(sample[:MAX_DICTIONARY_BYTES]):
        kept += [tag, text if text.isspace() or PUBLIC_KEY_TAG.fullmatch(tag) else b""]
    return b"".join(kept)


@lru_cache(maxsize=256)
def _prepared(content: bytes | None) -> zstandard.ZstdCompressionDict | None:
    if not content:
        return None
    dictionary = zstandard.ZstdCompressionDict(content, dict_type=zstandard.DICT_TYPE_RAWCONTENT)
    dictionary.precompute_compress(level=LEVEL)
    return dictionary
