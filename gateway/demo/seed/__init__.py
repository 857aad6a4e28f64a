"""What the demo's site holds when it opens: units, hospitals, logins and past incidents."""
