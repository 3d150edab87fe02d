"""Password files and certificates."""

import os
from pathlib import Path

from pydantic import SecretStr

from gateway.config.findings import Findings
from gateway.config.keys import BusTls, DeviceConfig
from gateway.config.outputs import BrokerTls, OutputConfig
from gateway.files.text import read_text


def read_password(config: DeviceConfig | OutputConfig, where: Findings) -> SecretStr | None:
    if config.password_file is None:
        if config.password is None and "password" in config.model_fields_set:
            where.at("password").warn("'password' is empty. If it starts with #, put it in quotes.")
        return config.password
    return read_secret(config.password_file, "password", where.at("password_file"))


def read_secret(path: Path, what: str, where: Findings) -> SecretStr | None:
    with where.collecting():
        secret = read_text(path).strip("\n")
        if secret and "\n" not in secret:
            return SecretStr(secret)
        where.error(f"{path} must hold the {what} alone, on one line.")
    return None


def check_tls_files(tls: BusTls | BrokerTls, where: Findings) -> None:
    for key in ("ca", "cert", "key"):
        path: Path | None = getattr(tls, key)
        if path and not (os.access(path, os.R_OK) and path.is_file()):
            # Not repeated when long: it may be a key's text, given in place of its path.
            shown = "The value" if "-----" in str(path) or "\n" in str(path) else path
            where.at(key).error(f"{shown} is not a file that this user can read. Check '{key}'.")
    if tls.key and not tls.cert:
        where.at("key").error("A private key needs its certificate. Set 'cert' too.")
    if not tls.verify:
        where.at("verify").warn("With 'verify: false', anyone on the network can pose as the peer.")
