"""A PostgreSQL URL, kept so that its secrets reach no log and no error."""

from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from admitd.errors import SetupError

# With these, a dead server is noticed within seconds. The URL may override them.
_DEFAULTS = {
    "application_name": "admitd",
    "connect_timeout": 3,
    "keepalives_idle": 2,
    "keepalives_interval": 1,
    "keepalives_count": 3,
    "tcp_user_timeout": 5_000,
    "target_session_attrs": "read-write",
}
_MALFORMED = (
    "the store's URL is malformed: write postgresql://USER:PASSWORD@HOST:PORT/DATABASE,"
    " with any @, / or % in the password percent-encoded"
)


class PostgresUrl:
    """The connection `parameters` that a URL gives, and a `name` for it that holds no secret."""

    def __init__(self, url: str) -> None:
        try:
            given = conninfo_to_dict(url)
        except (psycopg.Error, UnicodeError):
            # The library's message would quote the URL.
            raise SetupError(_MALFORMED) from None
        host, port, database = (str(given.get(key, "")) for key in ("host", "port", "dbname"))
        # An unescaped character can spill a part of the password into any of these.
        if "@" in host + database or not set(port) <= set("0123456789,"):
            raise SetupError(_MALFORMED)
        # Without `client_encoding`, a SQL_ASCII database would return text as bytes.
        self.parameters: dict[str, Any] = _DEFAULTS | given | {"client_encoding": "UTF8"}
        self.name = f"postgresql://{host}{port and ':'}{port}/{database}"

    def tell(self, error: psycopg.Error) -> str:
        """The error as one line, with the passwords blanked."""
        text = str(error)
        for key in ("password", "sslpassword"):
            if secret := self.parameters.get(key):
                text = text.replace(secret, "***")
        return " ".join(text.split())
