from functools import cache
from pathlib import Path

import pytest
import yaml

from tests.support.deployment import DEPLOY, image_environment, run, settings_under, succeed
from tests.support.site_files import write_site

OVERLAYS = sorted(folder.name for folder in (DEPLOY / "kubernetes" / "overlays").iterdir())
STRICTLY = ("kubernetes-validate", "--strict", "--kubernetes-version", "1.30")


@cache
def rendered(overlay):
    return succeed("kubectl", "kustomize", DEPLOY / "kubernetes" / "overlays" / overlay)


def objects(overlay, kind):
    return [each for each in yaml.safe_load_all(rendered(overlay)) if each["kind"] == kind]


def pod_of(overlay):
    [daemon] = objects(overlay, "StatefulSet")
    pod = daemon["spec"]["template"]["spec"]
    [container] = pod["containers"]
    variables = {each["name"]: each["value"] for each in container["env"]}
    return daemon, pod, container, image_environment() | variables


def test_the_overlays_are_valid(tmp_path):
    text = "---\n".join(map(rendered, OVERLAYS))
    (tmp_path / "all.yaml").write_text(text)
    output = succeed(*STRICTLY, tmp_path / "all.yaml")
    # A kind that it does not know would only be warned of.
    assert output.count("passed for resource") == len(list(yaml.safe_load_all(text))), output


def test_a_misspelt_key_would_fail(tmp_path):
    text = yaml.safe_dump(objects("town", "StatefulSet")[0]).replace("livenessProbe", "liveProbe")
    (tmp_path / "bad.yaml").write_text(text)
    code, output = run(*STRICTLY, tmp_path / "bad.yaml")
    assert code != 0
    assert "liveProbe" in output


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_every_mount_has_a_volume_and_all_that_is_written_is_on_one(overlay):
    daemon, pod, container, environment = pod_of(overlay)
    claims = [claim["metadata"] for claim in daemon["spec"]["volumeClaimTemplates"]]
    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    assert set(mounts) == {volume["name"] for volume in pod["volumes"] + claims}
    assert container["securityContext"]["readOnlyRootFilesystem"]
    assert mounts["tmp"] == "/tmp"
    for folder in ("STANDPIPE_STORAGE__FOLDER", "NUMBA_CACHE_DIR"):
        assert Path(environment[folder]).is_relative_to(mounts["state"])
    for name, path in environment.items():
        assert not name.endswith("_FILE") or Path(path).parent == Path(mounts["secrets"])


@pytest.mark.parametrize("overlay", OVERLAYS)
async def test_the_daemon_takes_the_settings_and_may_use_its_lease(overlay, tmp_path, monkeypatch):
    _, pod, container, environment = pod_of(overlay)
    site_file = write_site(tmp_path)
    for config_map in objects(overlay, "ConfigMap"):
        for name, text in config_map["data"].items():
            (tmp_path / name).write_text(text)
    for name, path in environment.items():
        if name.endswith("_FILE"):
            file = tmp_path / Path(path).name
            file.write_text(f"the secret for {name}")
            environment[name] = str(file)
    settings = settings_under(environment, site_file, monkeypatch)

    assert not settings.http.on_loopback
    assert container["ports"] == [{"name": "http", "containerPort": settings.http.port}]
    [role], [binding] = objects(overlay, "Role"), objects(overlay, "RoleBinding")
    allowed = {
        verb
        for rule in role["rules"]
        for verb in rule["verbs"]
        if settings.lease.name in rule.get("resourceNames", [settings.lease.name])
    }
    assert allowed == {"get", "create", "update"}
    assert binding["roleRef"]["name"] == role["metadata"]["name"]
    assert [subject["name"] for subject in binding["subjects"]] == [pod["serviceAccountName"]]
