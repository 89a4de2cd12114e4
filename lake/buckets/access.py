"""Which store the AWS_* variables name, and with which keys it is asked."""

import configparser
import os
import re
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from obstore.store import S3Store

from sitelake.lake.errors import InputError

_SIGNERS = (
    "AWS_ACCESS_KEY_ID",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
)
_OF_PROFILE = {
    "aws_access_key_id": "access_key_id",
    "aws_secret_access_key": "secret_access_key",
    "aws_session_token": "session_token",
}


def aws_variables() -> tuple[tuple[str, str], ...]:
    return tuple(sorted(x for x in os.environ.items() if x[0].startswith("AWS_")))


@lru_cache(maxsize=8)
def settings(variables: tuple[tuple[str, str], ...], anonymous: bool) -> dict[str, Any]:
    """With no keys, requests go unsigned. Only AWS_SKIP_SIGNATURE=false seeks an instance's role."""
    given, chosen = {name: x.strip() for name, x in variables if x.strip()}, dict[str, Any]()
    endpoints = (given.get(x) for x in ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"))
    if endpoint := next(filter(None, endpoints), None):
        if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./-]*)?", endpoint):
            raise InputError(
                "AWS_ENDPOINT_URL should be http://HOST[:PORT] or https://…, with no keys"
            )
        chosen["endpoint"] = endpoint.rstrip("/")
    if ("AWS_ACCESS_KEY_ID" in given) != ("AWS_SECRET_ACCESS_KEY" in given):
        raise InputError("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
    for name in given.keys() & {x.upper() for x in _OF_PROFILE}:
        if not re.fullmatch(r"[!-~]+", given[name]):
            raise InputError(f"{name} holds a space or a character that no key has")
        chosen[_OF_PROFILE[name.lower()]] = given[name]
    if region := given.get("AWS_REGION") or given.get("AWS_DEFAULT_REGION"):
        chosen["region"] = region
    signed = any(x in given for x in _SIGNERS)
    if not signed:
        chosen |= (profile := _profile(given))
        signed = bool(profile)
    skip = given.get("AWS_SKIP_SIGNATURE", "").lower()
    unsigned = skip not in ("false", "0", "no") if skip else not signed
    return chosen | {"skip_signature": anonymous or unsigned}


def _profile(given: dict[str, str]) -> dict[str, str]:
    path = Path(given.get("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials")).expanduser()
    profiles, name = configparser.RawConfigParser(), given.get("AWS_PROFILE", "default")
    try:
        profiles.read(path)
    except (configparser.Error, UnicodeError):
        raise InputError(f"{path} is not a file of AWS profiles") from None
    keys = {x: profiles.get(name, y, fallback="") for y, x in _OF_PROFILE.items()}
    if keys["access_key_id"] and keys["secret_access_key"]:
        return {name: x for name, x in keys.items() if x}
    if "AWS_PROFILE" in given:
        raise InputError(
            f"{path} has no keys of profile {name}; `aws configure export-credentials --format env` sets them"
        )
    return {}


@lru_cache(maxsize=8)
def connected(
    bucket: str,
    variables: tuple[tuple[str, str], ...],
    anonymous: bool,
    retries: int,
    pause_s: float,
) -> S3Store:
    given = settings(variables, anonymous)
    return S3Store(
        bucket,
        **given,
        client_options={
            "allow_http": given.get("endpoint", "").startswith("http:"),
            "connect_timeout": timedelta(seconds=5),
            "read_timeout": timedelta(seconds=60),
            "timeout": timedelta(hours=1),
        },
        retry_config={
            "max_retries": retries,
            "retry_timeout": timedelta(minutes=3),
            "backoff": {
                "init_backoff": timedelta(seconds=pause_s),
                "max_backoff": timedelta(seconds=15),
                "base": 3,
            },
        },
    )
