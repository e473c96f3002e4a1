"""Keeps the local stack away from the user's AWS account, credentials and proxies."""

import os
from collections.abc import Mapping
from dataclasses import fields

from tradedock.local.template import REGION
from tradedock.model.settings import Settings

_OWN = {
    "AWS_ACCESS_KEY_ID": "local",
    "AWS_SECRET_ACCESS_KEY": "local",
    "AWS_DEFAULT_REGION": REGION,
    "AWS_REGION": REGION,
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "AWS_EC2_METADATA_DISABLED": "true",
    "BOTO_CONFIG": os.devnull,
    "NO_PROXY": "*",
}
_FOR_MOTO = {
    # Only the console's origin may call the endpoint from a browser.
    "MOTO_DISABLE_GLOBAL_CORS": "true",
    # The same IDs at every start, so that events/env.json can name them.
    "MOTO_COGNITO_IDP_USER_POOL_ID_STRATEGY": "HASH",
    "MOTO_COGNITO_IDP_USER_POOL_CLIENT_ID_STRATEGY": "HASH",
}
_FOR_PYTHON = ("HOME", "LANG", "LC_ALL", "LD_LIBRARY_PATH", "PATH", "SYSTEMROOT", "TEMP", "TMPDIR")


def isolate_process() -> None:
    """Call this before moto is imported or a client is made."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "MOTO_", "BOTO")) or name.upper().endswith("_PROXY"):
            del os.environ[name]
    os.environ.update(_OWN | _FOR_MOTO)


def worker_environment(environment: Mapping[str, str], endpoint: str) -> dict[str, str]:
    """A function's variables besides the template's. Only settings are passed on from the user's shell."""
    Settings.from_environment(environment)  # A wrong setting fails now, not in every invocation.
    settings = [f"TRADEDOCK_{setting.name.upper()}" for setting in fields(Settings)]
    settings.remove("TRADEDOCK_ENFORCE_HOURS")  # Only --enforce-hours sets this.
    passed = {name: environment[name] for name in (*_FOR_PYTHON, *settings) if name in environment}
    if folders := environment.get("PYTHONPATH"):  # A worker starts in another folder.
        passed["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, folders.split(os.pathsep)))
    return {**passed, **_OWN, "AWS_ENDPOINT_URL": endpoint, "TZ": "UTC"}
