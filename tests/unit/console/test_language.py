"""The Spanish catalogue is complete, and translating leaves people's own words alone."""

import json
import re
from functools import cache
from string import Formatter

import httpx
import pytest
from babel.messages.pofile import read_po
from flask import Flask, g

from gateway.console import language
from tests.support.wording import needed


@cache
def entries():
    with (language.LOCALE / "es.po").open("rb") as file:
        return {(entry.context, entry.id): entry.string for entry in read_po(file, abort_invalid=True) if entry.id}


def as_po(keys):
    return "\n".join(
        (f'msgctxt "{context}"\n' if context else "") + f'msgid {json.dumps(english, ensure_ascii=False)}\nmsgstr ""\n'
        for context, english in sorted(keys, key=str)
    )


@pytest.fixture
def spanish():
    with Flask(__name__).app_context():
        g.language = "es"
        yield


def test_everything_is_translated():
    if missing := [key for key in needed() if not entries().get(key)]:
        pytest.fail(f"Add these to gateway/console/locale/es.po:\n\n{as_po(missing)}", pytrace=False)


def test_every_entry_is_used():
    if stale := entries().keys() - needed():
        pytest.fail(f"Remove these from gateway/console/locale/es.po:\n\n{as_po(stale)}", pytrace=False)


def plain(context, spanish):
    return re.sub(":(say|label)}", "}", spanish) if context == language.SAID else spanish


def test_a_translation_has_the_blanks_of_its_english():
    def blanks(text):
        return sorted((name, how) for _, name, how, _ in Formatter().parse(text) if name is not None)

    assert [key for key, text in entries().items() if blanks(key[1]) != blanks(plain(key[0], text))] == []


def test_each_sentence_finds_its_own_translation(spanish):
    """A looser pattern must not take it first."""
    marks = [f"<{number}>" for number in range(10)]
    said = {english: plain(context, text) for (context, english), text in entries().items() if context == language.SAID}
    got = {english: language.say(english.format(*marks)) for english in said}
    assert got == {english: text.format(*marks) for english, text in said.items()}


SENTENCES = {
    "Unit A-1 is already en_route.": "El recurso A-1 ya consta como «en camino».",
    "Unit fire is already on incident 7.": "El recurso fire ya está en el incidente 7.",
    "Dr. Negrín lacks the patient's insurer.": "A Dr. Negrín le falta: la aseguradora del paciente.",
    "Open lacks ear, nose and throat.": "A Open le falta: ear, nose and throat.",
    "Unit A-1: withdrawn. Unit B-2 was sent to incident 3.": (
        "Recurso A-1: oferta retirada. El recurso B-2 se envió al incidente 3."
    ),
    "interrupted. It was diverted to incident 4.": "interrumpido. Se desvió al incidente 4.",
    "No road times from osrm: it answered HTTP 502.": "Sin tiempos por carretera de osrm: respondió HTTP 502.",
    "This needs the role gate or doctor; yours is crew.": "Se necesita el perfil puerta o médico; el suyo es dotación.",
    "Incident 3 is closed, and merged into 2.": "El incidente 3 está cerrado y fusionado con el 2.",
    "Give a value for authorisationCode.": "Rellene el campo «código de autorización».",
    "'Pulse' is not a valid number for vitals.pulse.": "'Pulse' no es un número válido para «frec. cardiaca».",
    "There is no user '{0.__class__} Open'.": "No existe el usuario '{0.__class__} Open'.",
}


@pytest.mark.parametrize("english", SENTENCES)
def test_a_sentence_is_translated_and_the_names_in_it_are_not(spanish, english):
    assert language.say(english) == SENTENCES[english]


@pytest.mark.parametrize("text", ["Fire", "fire", "Closed. Ring twice.", "Police", "{0}", "Unit {0} is", "", "..."])
def test_other_text_is_left_alone(spanish, text):
    assert language.say(text) == text


def test_a_reason_is_translated_only_if_the_gateway_wrote_it(spanish):
    typed = ["From home to dialysis", "Priority 1", "hoax", "Fire", "He lacks air."]
    assert [language.reason(text) for text in typed] == typed
    assert language.reason("Citizen's request") == "Aviso ciudadano"


def test_no_template_takes_a_typed_reason_for_a_sentence():
    templates = (language.LOCALE.parent / "templates").rglob("*.html")
    assert [template.name for template in templates if "reason|say" in template.read_text(encoding="utf-8")] == []


@pytest.mark.parametrize("piece", ["Unit a: ", "a. ", "a lacks ", "it answered ", "From a to ", " must be one of "])
@pytest.mark.parametrize("end", ["", "."])
def test_crafted_text_costs_only_a_few_passes_over_the_catalogue(spanish, monkeypatch, piece, end):
    passes, fitted = [], language._fitted
    monkeypatch.setattr(language, "_fitted", lambda *given: passes.append(given) or fitted(*given))
    language.say(piece * 2000 + end)
    assert 1 <= len(passes) <= 30


def test_the_language_follows_the_browser_until_the_user_chooses(shared_server):
    server = shared_server("sqlite")
    password = server.centre.cli("user", "add", "bilingual", "--role", "dispatcher").stdout.strip()

    with httpx.Client(base_url=server.url, timeout=60, trust_env=False, follow_redirects=True) as browser:

        def shown(asked, path="/account"):
            page = browser.get(path, headers={"Accept-Language": asked}).text
            return re.search('<html lang="(..)"', page)[1], re.search(r"<title>(.*?) ·", page)[1]

        def submit(page, action, **form):
            csrf = re.search('name="csrf" value="(.*?)"', browser.get(page).text)[1]
            return browser.post(action, data={"csrf": csrf, **form}, headers={"Accept-Language": "es"}).text

        assert shown("es-ES,en;q=0.5", "/login") == ("es", "Iniciar sesión")
        assert shown("de", "/login") == ("en", "Sign in")
        assert "la contraseña son incorrectos" in submit("/login", "/login", name="bilingual", password="wrong")
        submit("/login", "/login", name="bilingual", password=password)
        assert shown("ca,es;q=0.9,en;q=0.8") == ("es", "Cuenta")
        assert shown("en-GB,es;q=0.5") == ("en", "Account")

        submit("/account", "/account/language", language="es")
        assert shown("en") == ("es", "Cuenta")
        submit("/account", "/account/language", language="en")
        assert shown("es") == ("en", "Account")
        submit("/account", "/account/language", language="")
        assert shown("es") == ("es", "Cuenta")
