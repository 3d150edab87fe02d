"""A private certificate authority, with a server and a client that it has signed."""

import subprocess
from pathlib import Path
from typing import NamedTuple

_NAMES = "subjectAltName=DNS:localhost,IP:127.0.0.1"


class Certificates(NamedTuple):
    ca: Path
    server_cert: Path  # for localhost and 127.0.0.1
    server_key: Path
    client_cert: Path
    client_key: Path


def _issue(folder, name, *extensions, signer=None):
    cert, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-config", "/dev/null", "-days", "30", "-nodes"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-subj", f"/CN={name}", "-out", cert, "-keyout", key]
    if signer:
        command += ["-CA", signer[0], "-CAkey", signer[1]]
    for extension in ("subjectKeyIdentifier=hash", "authorityKeyIdentifier=keyid", *extensions):
        command += ["-addext", extension]
    subprocess.run(command, check=True, capture_output=True)
    key.chmod(0o644)  # Mosquitto, started by root, reads it as another user
    return cert, key


def make_certificates(folder):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    ca = _issue(folder, "ca", "basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign")
    server = _issue(folder, "server", "extendedKeyUsage=serverAuth", _NAMES, signer=ca)
    client = _issue(folder, "client", "extendedKeyUsage=clientAuth", signer=ca)
    return Certificates(ca[0], *server, *client)


def issue_dated(pki, name, start, end):
    """A certificate and key for a server or a client, valid between two dates like "20200131"."""
    folder = pki.ca.parent / name
    folder.mkdir()
    (folder / "index").touch()
    (folder / "ca.cnf").write_text(
        "[ca]\ndefault_ca=own\n[own]\ndatabase=index\nnew_certs_dir=.\nrand_serial=yes\n"
        "default_md=sha256\npolicy=policy\nx509_extensions=extensions\n"
        f"[policy]\ncommonName=supplied\n[extensions]\n{_NAMES}\n"
    )
    undated, key = _issue(folder, name)
    cert = folder / "dated.pem"
    # Before OpenSSL 3.4, only `ca` takes dates.
    command = ["openssl", "ca", "-batch", "-config", "ca.cnf", "-ss_cert", undated, "-out", cert]
    command += ["-cert", pki.ca, "-keyfile", pki.ca.with_suffix(".key")]
    command += ["-startdate", f"{start}000000Z", "-enddate", f"{end}000000Z"]
    subprocess.run(command, check=True, capture_output=True, cwd=folder)
    return cert, key
