"""Web Push: telling a phone whose page is closed that there is something to look at."""
