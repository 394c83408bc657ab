import re
import shutil

from tests.support.deployment import DEPLOY, run, settings_under, succeed
from tests.support.site_files import write_site

UNIT, DROP_IN = DEPLOY / "systemd" / "standpipe@.service", DEPLOY / "systemd" / "influx.conf"
STRICTLY = ("systemd-analyze", "verify", "--recursive-errors=no")


def test_the_unit_and_its_drop_in_are_valid(tmp_path):
    (tmp_path / f"{UNIT.name}.d").mkdir()
    shutil.copy(DROP_IN, tmp_path / f"{UNIT.name}.d")
    assert succeed(*STRICTLY, shutil.copy(UNIT, tmp_path)) == ""


def test_a_misspelt_key_would_fail(tmp_path):
    (tmp_path / UNIT.name).write_text(UNIT.read_text().replace("WatchdogSec", "WatchdogSecs"))
    code, output = run(*STRICTLY, tmp_path / UNIT.name)
    assert code != 0
    assert "WatchdogSecs" in output


def test_the_unit_is_hardened():
    succeed("systemd-analyze", "security", "--offline=true", "--threshold=15", UNIT)


async def test_the_daemon_takes_the_environment_and_the_credentials(tmp_path, monkeypatch):
    text = UNIT.read_text() + DROP_IN.read_text()
    for name in re.findall(r"^LoadCredential=([^:]+):", text, re.M):
        (tmp_path / name).write_text(f"what is in {name}\n")
    text = text.replace("%d", str(tmp_path)).replace("%S", "/var/lib").replace("%i", "town")
    environment = dict(re.findall(r"^Environment=(\w+)=(.*)$", text, re.M))
    site_file = write_site(tmp_path, '[influx]\nurl = "http://127.0.0.1:8086"')
    settings = settings_under(environment, site_file, monkeypatch)
    roles = {name: user.role for name, user in settings.http.users.items()}
    assert roles == {"duty": "operator", "prometheus": "viewer"}
    assert settings.influx.token_file.is_file()
    [state] = re.findall(r"^StateDirectory=(.*)$", text, re.M)
    assert str(settings.storage.folder) == f"/var/lib/{state}"
