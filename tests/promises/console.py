"""Reading incidents in the console, as a dispatcher who signs in."""

from lxml import html

from tests.promises.installed import PASSWORD, client_of, submit_form

LANGUAGES = ("en", "es")


def incident_pages(http, incident_ids):
    """Each incident's page in each language, under keys such as "es 3"."""
    with client_of(http.base_url) as browser:
        submit_form(browser, "/login", name="núria", password=PASSWORD)
        home = browser.get("/", follow_redirects=True).url.path.rstrip("/")
        return {
            f"{language} {incident_id}": html.fromstring(
                browser.get(f"{home}/incidents/{incident_id}", headers={"Accept-Language": language})
                .raise_for_status()
                .text
            )
            for language in LANGUAGES
            for incident_id in incident_ids
        }


def text_of(element):
    return " ".join(" ".join(element.itertext()).split())
