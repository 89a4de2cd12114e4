"""A provider's name or address, and the credentials that go with it."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from sitelake.lake.errors import InputError, suggestion

USER, PASSWORD = "SITELAKE_FDSN_USER", "SITELAKE_FDSN_PASSWORD"
_ADDRESS = re.compile(r"(?i)(https?://(?:[\w.-]+|\[[\da-f:]+\])(?::\d{1,5})?)((?:/[\w.~%+-]*)*)")


@dataclass(frozen=True)
class Provider:
    address: str
    """What comes before `/dataselect/1/query`. It holds no credentials."""
    credentials: tuple[str, str] | None = field(default=None, repr=False)

    @property
    def folder_name(self) -> str:
        return re.sub(r"[^\w.-]+", "_", self.address.partition("://")[2].removesuffix("/fdsnws"))


def find_provider(text: str, *, for_events: bool = False) -> Provider:
    """By one of ObsPy's names, or by address. Nothing is connected to.

    >>> find_provider("https://me:secret@example.org/fdsnws/station/1/query")
    Provider(address='https://example.org/fdsnws')
    """
    text = text.strip()
    if re.fullmatch(r"[\w+-]+", text):
        return Provider(_named(text.upper(), for_events), _from_environment())
    # A password may hold any character, so all before the last @ is taken for credentials.
    scheme, _, rest = text.partition("://")
    login, _, place = rest.rpartition("@")
    if not (found := _ADDRESS.fullmatch(f"{scheme}://{place}")):
        raise InputError(  # What was typed may hold a secret, so it is not repeated.
            "the provider should be a name such as GEOFON, or an address such as "
            "https://example.org, with no ? or #"
        )
    path = re.sub(r"/fdsnws(/.*)?$", "", found[2]).rstrip("/")
    user, _, password = map(unquote, login.partition(":"))
    credentials = (user, password or os.environ.get(PASSWORD, "")) if login else _from_environment()
    return Provider(f"{found[1].lower()}{path}/fdsnws", credentials)


def _named(name: str, for_events: bool) -> str:
    from obspy.clients.fdsn.header import URL_DEFAULT_SUBPATH, URL_MAPPING_SUBPATHS, URL_MAPPINGS

    if name not in URL_MAPPINGS:
        raise InputError(f"there is no provider {name}; {suggestion(name, URL_MAPPINGS)}")
    if for_events:
        name = name.rpartition("+")[2]  # EARTHSCOPE+USGS
    return str(URL_MAPPINGS[name] + URL_MAPPING_SUBPATHS.get(name, URL_DEFAULT_SUBPATH))


def _from_environment() -> tuple[str, str] | None:
    user, password = os.environ.get(USER), os.environ.get(PASSWORD)
    if bool(user) != bool(password):
        raise InputError(f"only one of {USER} and {PASSWORD} is set; set both, or neither")
    return (user, password) if user and password else None
