import http.client
import json
from urllib.parse import urlsplit

import pytest


class Server:
    def __init__(self, clone, process):
        self.clone, self.process = clone, process
        self.url = process.stdout.readline().strip()

    def token(self, scope="repo"):
        return self.clone.gs("token", "create", scope.replace(":", "-"), "--scope", scope).out.strip()

    def request(self, method, path, body=None, token=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", urlsplit(self.url).port, timeout=60)
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        return response


@pytest.fixture
def server(repo):
    with repo.start("serve", "--port", "0") as process:
        yield Server(repo, process)
