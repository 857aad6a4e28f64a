"""The free beds in an EDXL-HAVE report."""

from collections import defaultdict
from collections.abc import Iterator

from domain.errors import SchemaViolation
from domain.text import fold
from gateway.markup.parsing import Element, text_of, where

EMERGENCY = "emergencydepartment"
# Cots and theatres take no arriving patient, and HAVE lets isolation beds be counted under another type as well.
NOT_COUNTED = ("nurserybeds", "neonatalicu", "operatingrooms", "negativeflowisolation", "otherisolation")


class UnclearBeds(Exception):
    """Spoils the count of beds, not the report."""


def free_beds(hospital: Element) -> int | None:
    """The emergency department's, if they are listed apart; otherwise those of every ward."""
    groups = hospital.findall(".//{*}BedCapacity")
    emergency = [group for group in groups if EMERGENCY in map(fold, map(text_of, group.iterfind("{*}BedType")))]
    counts = [
        count
        for group in emergency or groups
        for bed_type, count in _counts_by_type(group).items()
        if (bed_type == EMERGENCY if emergency else bed_type not in NOT_COUNTED)
    ]
    return sum(counts) if counts else None


def _counts_by_type(group: Element) -> dict[str, int]:
    """Sub-categories are part of their type's total, so they count only where that is not given."""
    totals, parts = defaultdict[str, int](int), defaultdict[str, int](int)
    for name, capacity in _named_capacities(group):
        is_part = name is not None and _is_sub_category(name)
        bed_type = next(name.itersiblings("{*}BedType", preceding=True), None) if name is not None and is_part else name
        if (count := _count(capacity)) is not None:
            (parts if is_part else totals)[fold(text_of(bed_type))] += count
    return parts | totals


def _named_capacities(group: Element) -> Iterator[tuple[Element | None, Element]]:
    """The specification puts each capacity after its name. Its XSD puts all the names first, then all capacities."""
    runs: list[tuple[list[Element], list[Element]]] = [([], [])]
    for child in group.iterchildren("{*}BedType", "{*}SubCategoryBedType", "{*}Capacity"):
        is_capacity = str(child.tag).endswith("Capacity")
        if runs[-1][1] and not is_capacity:
            runs.append(([], []))
        runs[-1][is_capacity].append(child)
    for names, capacities in runs:
        if len(names) <= 1 or len(capacities) <= 1:
            yield from ((names[-1] if names else None, capacity) for capacity in capacities)
            continue
        named = names if len(names) == len(capacities) else list(filter(_is_sub_category, names))
        if len(named) != len(capacities):
            raise UnclearBeds(
                f"{where(group)} has {len(names)} names and {len(capacities)} capacities, so the free beds were not "
                "changed. Give each name one Capacity."
            )
        yield from zip(named, capacities, strict=True)


def _is_sub_category(name: Element) -> bool:
    return str(name.tag).endswith("SubCategoryBedType")


def _count(capacity: Element) -> int | None:
    if fold(text_of(capacity.find("{*}CapacityStatus"))) == "notavailable":
        return 0
    count = capacity.find("{*}AvailableCount")
    if count is None:
        return None
    if not text_of(count).isdecimal() or len(text_of(count)) > 6:
        raise SchemaViolation(f"{where(count)} must be a number of beds.")
    return int(text_of(count))
