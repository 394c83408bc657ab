#!/usr/bin/env python3
"""Make the secrets, certificates and ACL that the Compose stack needs for one site.

It needs Python 3.11 and openssl. Run again, it keeps the secrets and certificates that it finds.
"""

import argparse
import base64
import hashlib
import json
import os
import re
import secrets
import shutil
import subprocess
import tomllib
from pathlib import Path
from urllib.parse import quote

_HERE = Path(__file__).resolve().parent
_LOCAL = _HERE / "local"
_BROKER = _LOCAL / "mosquitto"
_SECRETS = ("duty-token", "prometheus-token", "influx-token", "influx-password", "grafana-password")
_HASH_ROUNDS = 101  # Mosquitto's own; the passwords are too long to guess
_CERTIFICATE_DAYS = 3650


def prepare(site_folder: Path, site_name: str, host: str) -> None:
    # Each container reads as a user of its own, so the folder keeps others out, not its files.
    os.umask(0o022)
    _LOCAL.mkdir(mode=0o700, exist_ok=True)
    (_BROKER / "certs").mkdir(parents=True, exist_ok=True)
    for name in _SECRETS:
        _secret(name)
    _write_broker_users(site_name)
    _write_certificates(host)
    sites = [{"targets": ["standpipe:8080"], "labels": {"site": site_name}}]
    (_LOCAL / "sites.json").write_text(json.dumps(sites))
    (_HERE / ".env").write_text(f"SITE_FOLDER='{site_folder.resolve()}'\n")


def _secret(name: str) -> str:
    file = _LOCAL / name
    if not file.exists():
        file.write_text(secrets.token_hex(24))
    return file.read_text().strip()


def _write_broker_users(site_name: str) -> None:
    example = (_HERE.parent / "mosquitto" / "standpipe.acl").read_text()
    acl = example.replace("standpipe/town/", f"standpipe/{quote(site_name, safe='')}/")
    (_BROKER / "standpipe.acl").write_text(acl)
    users = re.findall(r"^user (\S+)", acl, re.MULTILINE)
    lines = (f"{user}:{_hashed(_secret(f'{user}-password'))}\n" for user in users)
    (_BROKER / "passwords").write_text("".join(lines))


def _hashed(password: str) -> str:
    """As mosquitto_passwd would, which this machine need not have."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _HASH_ROUNDS)
    encoded = (base64.b64encode(part).decode() for part in (salt, digest))
    return "$".join(("$7", str(_HASH_ROUNDS), *encoded))


def _write_certificates(host: str) -> None:
    authority, authority_key = _BROKER / "certs" / "ca.pem", _LOCAL / "ca.key"
    broker, broker_key = _BROKER / "certs" / "broker.pem", _BROKER / "certs" / "broker.key"
    if broker.exists():
        return
    if not authority.exists():
        _certify("Standpipe CA", authority, authority_key, "-addext", "keyUsage=keyCertSign")
    kind = "IP" if re.fullmatch(r"[\d.]+|.*:.*", host) else "DNS"
    _certify(
        "Standpipe broker",
        broker,
        broker_key,
        *("-CA", str(authority), "-CAkey", str(authority_key)),
        *("-addext", "basicConstraints=CA:FALSE"),
        *("-addext", f"subjectAltName=DNS:mosquitto,{kind}:{host}"),
    )
    broker_key.chmod(0o644)


def _certify(name: str, certificate: Path, key: Path, *options: str) -> None:
    command = [
        *("openssl", "req", "-x509", "-days", str(_CERTIFICATE_DAYS), "-subj", f"/CN={name}"),
        *("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc"),
        *("-out", str(certificate), "-keyout", str(key), *options),
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"openssl could not make {certificate.name}:\n{done.stderr}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site_folder", type=Path, help="holds site.toml and every file it names")
    parser.add_argument("--host", default="localhost", help="where SCADA will find the broker")
    arguments = parser.parse_args()
    site_file = arguments.site_folder / "site.toml"
    try:
        name = tomllib.loads(site_file.read_text(encoding="utf-8-sig"))["site"]["name"]
    except (OSError, ValueError, KeyError) as error:
        parser.error(f"cannot read site.name from {site_file}: {error}")
    if not shutil.which("openssl"):
        parser.error("needs openssl, version 3 or later")
    prepare(arguments.site_folder, str(name), arguments.host)
    print(f"Passwords and tokens are in {_LOCAL}. Next, in {_HERE}: docker compose up --detach")


if __name__ == "__main__":
    main()
