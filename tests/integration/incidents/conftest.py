import pytest

from tests.support.messages import PALMA, resource


@pytest.fixture
def room(new_centre, engine):
    """A running gateway of the test's own, and an agency with four available units in a row."""
    centre = new_centre(engine)
    centre.partner, centre.server = centre.add_partner("AMB"), centre.serve_in_process()
    centre.server.submit(
        centre.partner.signed(*(resource(f"U{n}", at=(PALMA[0] + n / 100, PALMA[1])) for n in range(1, 5)))
    )
    return centre
