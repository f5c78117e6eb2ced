"""Where the broker is: a Redis URL, checked and put in the terms that Celery takes.

kombu and redis-py are slow to load, so they wait until there is a URL to read.
"""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote, urlencode, urlsplit

from fuzzyqp.errors import InputError, unknown
from fuzzyqp_db.connection.addresses import ENCODING_ADVICE, with_options_encoded, without_password

TLS_ADVICE = (
    "To trust the authority that signed it, end the URL with ?ssl_ca_certs=FILE."
    " To check no certificate, end it with ?ssl_cert_reqs=none"
)
_TRANSPORT = {
    "ack_emulation": False,
    "socket_timeout": 5,
    "socket_connect_timeout": 5,
    "socket_keepalive": True,
    "health_check_interval": 5,
    "max_retries": 0,
}
_TRANSPORT_OPTIONS = {*_TRANSPORT, "retry_on_timeout", "max_connections", "client_name"} - {
    "ack_emulation",
    "max_retries",
}
_CELERY_OPTIONS = {"connect_timeout", "heartbeat", "credential_provider"}
_TLS_FILES = {"ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile"}
_TLS_OPTIONS = {"ssl_cert_reqs", "ssl_check_hostname", "ssl_ca_data", "ssl_password", "ssl_ciphers", "ssl_min_version"}
_CHECKS = {"none": ssl.CERT_NONE, "optional": ssl.CERT_OPTIONAL, "required": ssl.CERT_REQUIRED}


@dataclass(frozen=True)
class BrokerAddress:
    name: str  # without the password
    url: str = field(repr=False)
    transport: dict[str, object]
    tls: dict[str, object] | None = field(default=None, repr=False)
    folder: Path | None = None  # of the filesystem transport


def broker_address(address: str | None) -> BrokerAddress | None:
    """The given Redis URL or else FUZZYQP_BROKER's. None if there is neither."""
    address = address or os.environ.get("FUZZYQP_BROKER")
    return redis_address(address) if address else None


def redis_address(address: str) -> BrokerAddress:
    """redis-py reads the URL, since kombu knows neither unix:// nor most options, and cuts a password at a ;."""
    from kombu.utils.url import as_url
    from redis.connection import SSLConnection

    options = _parsed(address)
    secure = options.pop("connection_class", None) is SSLConnection or any(key.startswith("ssl_") for key in options)
    user = options.pop("username", None) or options.pop("userid", None)
    password = options.pop("password", None)
    number = options.pop("virtual_host", options.pop("db", 0))
    if "path" in options:
        path = str(options.pop("path"))
        name = f"unix://{path}"
        url = as_url("redis+socket", user=user, password=password, path=quote(path.removeprefix("/")))
        query = {"virtual_host": number}
    else:
        place = ("rediss" if secure else "redis", options.pop("host"), options.pop("port", 6379))
        name = unquote(as_url(*place, path=str(number)))
        url = as_url(*place, user, password, str(number))
        query = {}
    known = _TRANSPORT_OPTIONS | _CELERY_OPTIONS | _TLS_FILES | _TLS_OPTIONS
    if strange := options.keys() - known:
        shown = min(strange) if f"{min(strange)}=" in without_password(address) else "***"
        raise InputError(f"{name} is not a valid URL: {unknown('option', shown, {*known, 'db', 'password'})}")
    query |= {key: options[key] for key in options.keys() & _CELERY_OPTIONS}
    url += f"?{urlencode(query)}"
    transport = _TRANSPORT | {key: options[key] for key in options.keys() & _TRANSPORT_OPTIONS}
    return BrokerAddress(name, url, transport, _tls(options) if secure else None)


def folder_address(folder: Path) -> BrokerAddress:
    """Celery's filesystem transport, for a machine with no Redis."""
    places = {"data_folder_in": "in", "data_folder_out": "out", "control_folder": "control"}
    for name in places.values():
        (folder / name).mkdir(exist_ok=True)
    transport: dict[str, object] = {option: str(folder / name) for option, name in places.items()}
    return BrokerAddress(str(folder), "filesystem://", transport, folder=folder)


def _parsed(address: str) -> dict[str, object]:
    from redis.connection import parse_url

    address = with_options_encoded(address.replace("redis+socket://", "unix://", 1))
    try:
        parts = urlsplit(address)
        # An @ after the host shows that a password was cut short, and that a piece of it would be looked up.
        if "@" not in parts.query + parts.fragment + parts.path * bool(parts.netloc) and (
            (parts.scheme == "unix" and parts.path)
            or (parts.hostname and parts.port != 0 and (parts.path.strip("/") or "0").isdigit())
        ):
            return dict(parse_url(address))  # type: ignore[no-untyped-call]
    except ValueError:
        pass
    # The URL is not quoted back: where it cannot be parsed, nobody can tell which part of it is the password.
    raise InputError(f"the broker must be a URL such as redis://:password@host:6379/0. {ENCODING_ADVICE}")


def _tls(options: dict[str, object]) -> dict[str, object]:
    tls = {key: value for key, value in options.items() if key.startswith("ssl_")}
    for key in tls.keys() & _TLS_FILES:
        tls[key] = path = os.path.expanduser(str(tls[key]))
        if not os.path.exists(path):
            raise InputError(f"the broker's {key} names {path}, which does not exist")
    check = str(tls.get("ssl_cert_reqs", "required")).lower().removeprefix("cert_")
    if check not in _CHECKS:
        raise unknown("value of ssl_cert_reqs", check, _CHECKS)
    hostname = check != "none" and tls.get("ssl_check_hostname", True)
    return tls | {"ssl_cert_reqs": _CHECKS[check], "ssl_check_hostname": hostname}
