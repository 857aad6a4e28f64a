"""Second factors, single sign-on, the ends of logins and tokens, and rate limits that all machines share."""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import optional
from storage.types import Moment

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    added = {
        "tokens": optional(Moment, "expires_at", "used_at"),
        "users": [*optional(sa.Text, "totp_secret", "recovery_hashes", "sso_name"), *optional(sa.Integer, "totp_step")],
        "sessions": [
            *optional(Moment, "acted_at"),
            sa.Column("must_enrol", sa.Boolean, nullable=False, server_default=sa.false()),
        ],
        "chain_head": optional(sa.Text, "balances"),
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)
