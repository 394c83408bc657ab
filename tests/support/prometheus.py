"""A real Prometheus on loopback, with the configuration and the rules that are shipped."""

import json
import shutil
import subprocess
from contextlib import suppress

import httpx
import yaml

from tests.support.deployment import DEPLOY, program, read_yaml
from tests.support.mosquitto import free_port
from tests.support.waiting import eventually


class Prometheus:
    """Use as a context. It scrapes every second, and sends the token in `token_file` if given."""

    def __init__(self, folder, token_file=None):
        self._folder, self._address = folder, f"127.0.0.1:{free_port()}"
        self._http = httpx.Client(base_url=f"http://{self._address}", trust_env=False, timeout=60)
        configuration = read_yaml("prometheus/prometheus.yml")
        configuration["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        [job] = configuration["scrape_configs"]
        job["authorization"]["credentials_file"] = str(token_file)
        if token_file is None:
            del job["authorization"]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(configuration))
        shutil.copy(DEPLOY / "prometheus" / "alerts.yml", folder)

    def scrape(self, port, site):
        sites = [{"targets": [f"127.0.0.1:{port}"], "labels": {"site": site}}]
        (self._folder / "sites.json").write_text(json.dumps(sites))

    def get(self, path, **parameters):
        answer = self._http.get(f"/api/v1/{path}", params=parameters)
        assert answer.is_success, (parameters, answer.text)
        return answer.json()["data"]

    def query(self, query, **parameters):
        return self.get("query", query=query, **parameters)["result"]

    def __enter__(self):
        command = [
            program("prometheus"),
            f"--config.file={self._folder / 'prometheus.yml'}",
            f"--storage.tsdb.path={self._folder / 'series'}",
            f"--web.listen-address={self._address}",
            "--log.level=warn",
        ]
        self._process = subprocess.Popen(command)
        eventually(self._is_ready, "Prometheus")
        return self

    def __exit__(self, *_):
        self._http.close()
        self._process.kill()
        self._process.wait()

    def _is_ready(self):
        assert self._process.poll() is None
        with suppress(httpx.TransportError):
            return self._http.get("/-/ready").is_success
