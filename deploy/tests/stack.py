"""The Compose stack under a name of its own, and the faults that it is put through."""

import json
import os
import shutil
import time
from contextlib import contextmanager

from shell import DEPLOY, run


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the cluster did not reach the state in time"
        time.sleep(0.2)


class Stack:
    def __init__(self, name, binary, images):
        self.name, self.binary, self.images = name, binary, images

    def compose(self, *arguments):
        tool = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
        files = ["--file", DEPLOY / "compose.yaml", "--file", DEPLOY / "tests/compose.test.yaml"]
        variables = os.environ | self.images | {"JXBW_PORT": "0"}
        return run(*tool, "--project-name", self.name, *files, *arguments, env=variables).strip()

    def up(self):
        self.compose("up", "--detach")
        self.address = self.compose("port", "router", "7700")
        self.settle()

    def container(self, service):
        labels = [f"com.docker.compose.project={self.name}", f"com.docker.compose.service={service}"]
        (found,) = run(
            "docker", "ps", "--all", "--quiet", *(f"--filter=label={label}" for label in labels)
        ).split()
        return found

    def inspect(self, service):
        return json.loads(run("docker", "inspect", self.container(service)))[0]

    def logs(self):
        return self.compose("logs", "--no-color", "--tail", "40")

    def jxbw(self, *arguments):
        return run(self.binary, *arguments, "--router", self.address)

    def settle(self):
        try:
            self.jxbw("router", "wait", "--nodes", "3", "--settled", "--timeout", "120")
        except AssertionError:
            print(self.logs())
            raise
        until(lambda: all(node["registered"] for node in self.status()["nodes"]))

    def status(self):
        return json.loads(self.jxbw("router", "status", "--json"))

    def node(self, service):
        (node,) = [node for node in self.status()["nodes"] if node["address"] == f"{service}:7701"]
        return node

    def metrics(self, service):
        beside = ["--rm", f"--network=container:{self.container(service)}", self.images["BUILD_IMAGE"]]
        return run("docker", "run", *beside, "wget", "-qO-", "http://127.0.0.1:9090/metrics")

    @contextmanager
    def killed(self, *services):
        containers = [self.container(service) for service in services]
        run("docker", "kill", *containers)
        try:
            yield
        finally:
            run("docker", "start", *containers)
        self.settle()

    @contextmanager
    def cut_off(self, service, network):
        link = [f"{self.name}_{network}", self.container(service)]
        run("docker", "network", "disconnect", *link)
        try:
            yield
        finally:
            run("docker", "network", "connect", "--alias", service, *link)
        self.settle()
