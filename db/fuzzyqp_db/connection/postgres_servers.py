"""Connecting to Postgres, directly or through a pooler such as PgBouncer."""

from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine

# Without these a cut network holds a worker for a quarter of an hour.
_CONNECTION = {
    "connect_timeout": 5,
    "tcp_user_timeout": 8000,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "application_name": "fuzzyqp",
    "client_encoding": "utf8",
}
_CROWDED = "SELECT sum(numbackends) > 0.6 * current_setting('max_connections')::int FROM pg_stat_database"


def postgres_engine(url: URL) -> Engine:
    # A plan prepared while the tables were small would go on scanning them once they are large.
    arguments: dict[str, Any] = {**_CONNECTION, **url.query, "prepare_threshold": None}
    # The options go straight to psycopg, since SQLAlchemy has rules of its own for hosts and ports.
    return create_engine("postgresql+psycopg://", connect_args=arguments, pool_size=1, max_overflow=-1)


def begin(connection: Connection, impatient: bool, writes: bool) -> None:
    """Our settings last for one transaction, since a pooler then gives the server's connection to another client."""
    settings = ["jit = off"]
    if impatient:
        settings.append("lock_timeout = '3s'")
    if impatient and writes:
        # A frozen worker must not keep its row locks. A reader has none, and may be long over a large instance.
        settings.append("idle_in_transaction_session_timeout = '10s'")
    connection.exec_driver_sql("; ".join(f"SET LOCAL {setting}" for setting in settings))


def is_crowded(connection: Connection) -> bool:
    """Whether the server had few connections to spare when this one was made."""
    if "crowded" not in connection.info:
        connection.info["crowded"] = connection.exec_driver_sql(_CROWDED).scalar_one()
    return bool(connection.info["crowded"])


def is_unicode(connection: Connection) -> bool:
    driver: Any = connection.connection.driver_connection
    return driver.info.parameter_status("server_encoding") in ("UTF8", "SQL_ASCII")
