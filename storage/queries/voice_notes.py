"""The sound of voice notes."""

from domain.voice_notes import VoiceNote
from storage.engine.records import Records
from storage.tables.clinical import voice_notes

VOICE_NOTES = Records(voice_notes, VoiceNote)
