"""The catalogues of ICD codes, and the sound of voice notes."""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, required
from storage.types import Blob, Serial

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table("icd_codes", *key(sa.Text, "kind", "code_key"), *required(sa.Text, "code", "description", "words"))
    op.create_table(
        "voice_notes",
        *key(Serial, "id"),
        sa.Column("note_id", sa.BigInteger, sa.ForeignKey("care_notes.id", ondelete="CASCADE"), nullable=False),
        *required(sa.Text, "content_type"),
        *required(Blob, "audio"),
        sa.Index("voice_notes_by_note", "note_id"),
    )
