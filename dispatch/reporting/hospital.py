"""Who was taken to a hospital, by which units, and for what."""

from collections import Counter

from dispatch.care.hospitals import find_hospital
from dispatch.reporting.figures import commonest_first, minutes
from dispatch.reporting.model import Question, Report, Row, Table, Word
from dispatch.reporting.selection import label
from dispatch.reporting.tallies import handover_seconds, hospitals_asked, hospitals_table
from domain.care import Triage
from domain.hospitals import name_key
from storage.engine.database import Connection
from storage.queries import reporting
from storage.queries.care import HOSPITALS, SPECIALTIES

AGE_BANDS = ((80, "80+"), (65, "65-79"), (45, "45-64"), (15, "15-44"), (0, "0-14"))
PATIENT_COLUMNS = (
    *("Transport", "Time", "Hospital", "Unit", "Kind", "State"),
    *("Triage", "Specialties", "Age band", "Handover (min)"),
)


def build(connection: Connection, question: Question) -> list[Table]:
    everywhere = HOSPITALS.all(connection)
    chosen = everywhere if question.hospital is None else [find_hospital(connection, question.hospital)]
    names = {hospital.name for hospital in chosen}
    started = reporting.transports_started(connection, question.since, question.until)
    asked = [journey for journey in started if names & hospitals_asked(journey)]
    taken = [journey for journey in asked if journey.hospital in names]
    conditions = reporting.conditions_of(connection, [journey.patient_id for journey in taken])

    # A symptom's specialty is free text, so only a listed one is shown.
    listed = [name for hospital in (*everywhere, *chosen) for name in hospital.specialties]
    listed += [specialty.name for specialty in SPECIALTIES.all(connection)]
    spelling = {name_key(name): name for name in listed}
    specialties = Counter({spelling[name_key(name)]: 0 for hospital in chosen for name in hospital.specialties})
    unnamed: Counter[str] = Counter()
    colours: Counter[str] = Counter(dict.fromkeys(Triage, 0))
    patients: list[Row] = []
    for journey in taken:
        condition = conditions[journey.patient_id]
        keys = set(map(name_key, condition.specialties))
        needs = sorted(spelling[key] for key in keys if key in spelling)
        specialties.update(needs)
        if len(needs) < len(keys) or not keys:
            unnamed[Word.OTHER if keys else Word.NOT_RECORDED] += 1
        colours[condition.triage or Word.NOT_RECORDED] += 1
        trip = (journey.id, journey.started_at, journey.hospital, label(journey.agency, journey.code))
        about = (condition.triage, ", ".join(needs) or None, _age_band(condition.age))
        patients.append((*trip, journey.kind, journey.state, *about, minutes(handover_seconds(journey))))
    units = Counter(label(journey.agency, journey.code) for journey in taken)
    return [
        hospitals_table(names, asked),
        Table(
            "Patients by specialty",
            ("Specialty", "Patients"),
            [*commonest_first(specialties), *commonest_first(unnamed)],
            ("Patients",),
            "A patient counts once under each specialty that the symptoms call for.",
        ),
        Table("Patients by unit", ("Unit", "Patients"), commonest_first(units), ("Patients",)),
        Table("Patients by triage", ("Triage", "Patients"), [*colours.items()], ("Patients",), "By the latest colour."),
        Table("Patients", PATIENT_COLUMNS, patients),
    ]


def _age_band(age: int | None) -> str | None:
    return None if age is None else next(band for youngest, band in AGE_BANDS if age >= youngest)


REPORT = Report("hospital", "Hospital", "A hospital's specialties, units and patients.", ("hospital",), build)
