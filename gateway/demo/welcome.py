"""What the demo prints once it is ready."""

from typing import Any

import zeep.helpers

from gateway.demo.seed import past
from gateway.demo.seed.populate import DemoSite
from gateway.site.folder import Site
from gateway.terminal.printing import print_ranking, print_table, say
from routing.providers.osrm import Osrm

RANKING_TRIES = 5


def welcome(site: Site, url: str, service: Any, demo_site: DemoSite) -> None:
    token, spare = demo_site.token, demo_site.phone_unit
    _show_sample_ranking(service, demo_site)
    say(f"Live in Google Earth    {url}/kml/live.kml?token={token}")
    say(f"SOAP for partners       {url}/soap/intake?wsdl")
    say(f"SOAP for dispatch       {url}/soap/dispatch?wsdl")
    say(f"Token                   {token}")
    say(f"Site                    {site.folder}")
    print(f"\nThe units, the people, the hospitals' details and the past {past.DAYS} days are all made up.\n")
    say(f"A citizen's page        {url}/help")
    say(f"A crew's phone          {url}/crew/pair with the code {spare.pairing_code}, for unit {spare.code}")
    say(f"The console             {url}/")
    print()
    print_table(
        ["Login", "Password", "Works at"], ([login.name, login.password, login.workplace] for login in demo_site.logins)
    )
    print("\nThe fleet is driving, and calls are coming in. Press Ctrl-C to stop.", flush=True)


def _show_sample_ranking(service: Any, demo_site: DemoSite) -> None:
    incident = demo_site.centre
    for _ in range(RANKING_TRIES):  # on a busy machine, the first may miss its deadline and be an estimate
        answer = service.FindClosestUnits(incident.latitude, incident.longitude, incidentID="sample")
        if answer.provider == Osrm.name:
            break
    ranking = zeep.helpers.serialize_object(answer, dict)
    lists = {"candidates": "candidate", "passedOver": "unit", "warnings": "warning"}
    print(f"\nThe five fastest units for a sample incident at {incident}:")
    print_ranking({name: (ranking[name] or {}).get(item, []) for name, item in lists.items()})
    print(f"\nThis ranking's routes   {ranking['kmlURL']}?token={demo_site.token}")
