"""TLS, passwords and the shipped ACL, against a real Mosquitto."""

import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
import trustme

from tests.support.daemon import DaemonProcess
from tests.support.hamlet import CALM, SCAN, alarm
from tests.support.listener import Listener
from tests.support.mosquitto import Mosquitto, find_program
from tests.support.waiting import eventually

ACL = Path(__file__).parents[2] / "deploy" / "mosquitto" / "standpipe.acl"
PASSWORD = "correct horse battery"
USERS = ("standpipe", "scada", "dispatch", "viewer")


@pytest.fixture
def tls(tmp_path):
    """Writes certificates, passwords and the ACL, and gives the broker's configuration."""
    ours, theirs = trustme.CA(), trustme.CA()
    ours.cert_pem.write_to_path(tmp_path / "ca.pem")
    theirs.cert_pem.write_to_path(tmp_path / "other-ca.pem")
    for name, authority in (("broker", ours), ("daemon", ours), ("stranger", theirs)):
        certificate = authority.issue_cert("127.0.0.1", common_name="standpipe")
        certificate.private_key_and_cert_chain_pem.write_to_path(tmp_path / f"{name}.pem")
    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    (tmp_path / "passwords").write_text("".join(f"{user}:{PASSWORD}\n" for user in USERS))
    subprocess.run([find_program("mosquitto_passwd"), "-U", tmp_path / "passwords"], check=True)
    (tmp_path / "acl").write_text(ACL.read_text().replace("/town/", "/hamlet/"))
    return (
        f"cafile {tmp_path}/ca.pem\ncertfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.pem\n"
        f"password_file {tmp_path}/passwords\nacl_file {tmp_path}/acl\n"
    )


def daemon_with(hamlet_file, broker, **settings):
    folder = hamlet_file.parent
    defaults = {"mqtt__username": "standpipe", "mqtt__ca_file": folder / "ca.pem"}
    url = broker.url.replace("mqtt:", "mqtts:")
    return DaemonProcess(hamlet_file, folder, url, **CALM | defaults | settings)


def test_a_fire_goes_through_the_acl_and_nobody_else_can_write_a_setpoint(hamlet_file, tls):
    folder = hamlet_file.parent

    def log_in(user):
        def prepare(client):
            client.tls_set(str(folder / "ca.pem"))
            client.username_pw_set(user, PASSWORD)

        return stack.enter_context(Listener(broker.port, "hamlet", prepare))

    with Mosquitto(folder, tls) as broker, ExitStack() as stack:
        daemon = daemon_with(hamlet_file, broker, mqtt__password_file=folder / "password")
        stack.enter_context(daemon).wait_until_ready()
        scada, dispatch, viewer = map(log_in, USERS[1:])
        for impostor in (scada, dispatch, viewer):
            impostor.send("setpoint/Gate", {"reason": "forged"})
        scada.send("alarm/fire", alarm("forged"))
        scada.send("telemetry", SCAN)
        dispatch.send("alarm/fire", alarm("a"))
        scada.first("setpoint/PRV/1", reason="fire")
        dispatch.first("plan/fire/a", final=True)
        assert not scada.all("setpoint", reason="forged")
        assert not viewer.all("plan/fire/forged")
        assert not dispatch.all("setpoint")
        assert PASSWORD not in daemon.log


@pytest.mark.parametrize(
    ("password", "ca_name", "reason"),
    [
        ("wrong horse", "ca.pem", "authorized"),
        (PASSWORD, "other-ca.pem", "certificate verify failed"),
    ],
)
def test_a_wrong_password_or_an_untrusted_broker_is_refused(
    hamlet_file, tls, password, ca_name, reason
):
    settings = {"mqtt__password": password, "mqtt__ca_file": hamlet_file.parent / ca_name}
    with (
        Mosquitto(hamlet_file.parent, tls) as broker,
        daemon_with(hamlet_file, broker, **settings) as daemon,
    ):
        assert reason in eventually(lambda: daemon.logged("no connection"))[0]["reason"]
        assert not daemon.logged("subscribed")
        assert password not in daemon.log


@pytest.mark.parametrize(
    ("certificate", "outcome", "never"),
    [
        ("daemon.pem", "subscribed", "no connection"),
        ("stranger.pem", "no connection", "subscribed"),
    ],
)
def test_a_client_certificate_must_be_the_brokers_own(
    hamlet_file, tls, certificate, outcome, never
):
    folder = hamlet_file.parent
    with (
        Mosquitto(
            folder, f"{tls}require_certificate true\nuse_identity_as_username true"
        ) as broker,
        daemon_with(hamlet_file, broker, mqtt__certificate_file=folder / certificate) as daemon,
    ):
        eventually(lambda: len(daemon.logged(outcome)) >= 3)
        assert not daemon.logged(never)
