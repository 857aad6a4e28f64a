"""The catalogues of ICD codes, and the sound of voice notes."""

from sqlalchemy import BigInteger, Column, ForeignKey, Index, Table, Text

from storage.tables.base import key, metadata, required
from storage.types import Blob, Serial

icd_codes = Table(
    "icd_codes", metadata, *key(Text, "kind", "code_key"), *required(Text, "code", "description", "words")
)

voice_notes = Table(
    "voice_notes",
    metadata,
    *key(Serial, "id"),
    # Whatever erases a patient's care notes erases the recordings too.
    Column("note_id", BigInteger, ForeignKey("care_notes.id", ondelete="CASCADE"), nullable=False),
    *required(Text, "content_type"),
    *required(Blob, "audio"),
    Index("voice_notes_by_note", "note_id"),
)
