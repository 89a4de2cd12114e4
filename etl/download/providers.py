"""A provider's name or address, and the credentials that go with it."""

import os
import re
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

from sitelake.lake.errors import InputError, suggestion

LOGIN = PROVIDER, USER, PASSWORD = [f"SITELAKE_FDSN_{x}" for x in ("PROVIDER", "USER", "PASSWORD")]
LOGIN_NAMES = f"{PROVIDER}, {USER} and {PASSWORD}"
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
    provider = _parsed(text, for_events)
    return provider if provider.credentials or for_events else _with_login(provider)


def _parsed(text: str, for_events: bool = False) -> Provider:
    text = text.strip()
    if re.fullmatch(r"[\w+-]+", text):
        return Provider(_named(text.upper(), for_events))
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
    if login and not password:
        raise InputError(f"the provider's address has a user but no password; set {LOGIN_NAMES}")
    return Provider(f"{found[1].lower()}{path}/fdsnws", (user, password) if login else None)


def _named(name: str, for_events: bool) -> str:
    from obspy.clients.fdsn.header import URL_DEFAULT_SUBPATH, URL_MAPPING_SUBPATHS, URL_MAPPINGS

    if name not in URL_MAPPINGS:
        raise InputError(f"there is no provider {name}; {suggestion(name, URL_MAPPINGS)}")
    if for_events:
        name = name.rpartition("+")[2]  # EARTHSCOPE+USGS
    return str(URL_MAPPINGS[name] + URL_MAPPING_SUBPATHS.get(name, URL_DEFAULT_SUBPATH))


def _with_login(provider: Provider) -> Provider:
    """The environment names the centre that its credentials are for, and no other gets them."""
    values = owner, user, password = [os.environ.get(x, "") for x in LOGIN]
    if not any(values):
        return provider
    if not all(values):
        raise InputError(
            f"{LOGIN[values.index('')]} is not set; set a centre's name or address and your "
            f"credentials there in {LOGIN_NAMES}, or none of them"
        )
    try:
        theirs = _parsed(owner).address == provider.address
    except InputError as error:
        raise InputError(f"{PROVIDER}: {error}") from None
    return replace(provider, credentials=(user, password)) if theirs else provider
