"""Lists of names in the administrator's forms."""

from lxml import html


def test_a_list_is_not_added_as_one_specialty(console):
    assert "one specialty at a time" in console.admin.tries("AddSpecialty", name="burns, stroke")["text"]


def test_adding_an_insurer_leaves_a_name_with_a_comma_whole(console):
    name = console.hospital(**{"insurers[]": "Mapfre, S.A."})
    page = html.fromstring(console.admin.page("/admin/hospitals/form", key=name).text)
    (form,) = page.xpath("//form[@data-op='EditHospital']")
    shown = {field: value for field, value in form.form_values() if field.startswith("insurers")}

    console.admin.does("EditHospital", name=name, **shown | {"insurers": f"{shown.get('insurers', '')}, Sanitas"})

    assert console.server.dispatch.SearchHospitals(name)[0].insurers.insurer == ["Mapfre, S.A.", "Sanitas"]
