"""Runs the small overlay's containers and the Job under Docker, as a kubelet would start them.

They get their rendered arguments, variables, secrets, user and DNS names. This shows that the
credentials fit together, and nothing about Kubernetes itself.
"""

import base64
import shutil
from contextlib import ExitStack

from manifests import NAMESPACE, Pod, render
from shell import DEPLOY, run
from stack import until


def write_secrets(files, root):
    """Returns the flags that mount them."""
    for path, content in files.items():
        file = root / path.lstrip("/")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(base64.b64decode(content))
    return [f"--volume={root}{path}:{path}:ro" for path in files]


def docker_arguments(pod, images, scratch):
    service = pod.owner["spec"].get("serviceName")
    host = f"{pod.name}.{service}" if service else pod.owner["metadata"]["name"]
    user = pod.spec["securityContext"]["runAsUser"]
    return [
        *(f"--network-alias={alias}" for alias in (host, f"{host}.{NAMESPACE}.svc")),
        *("--read-only", "--cap-drop=ALL", f"--user={user}", f"--tmpfs=/data:uid={user}"),
        *(f"--env={name}={value}" for name, value in pod.environment().items()),
        *write_secrets(pod.secret_files(), scratch / pod.name),
        images["ETCD_IMAGE" if pod.container["name"] == "etcd" else "JXBW_IMAGE"],
        *pod.container.get("command", []),
        *pod.arguments(),
    ]


def test_a_load_and_a_search_over_tls(name, images, tmp_path):
    objects = render("overlays/small", "builder")
    network = f"{name}_pods"
    docker_run = ["docker", "run", f"--network={network}", "--dns=127.0.0.1"]
    router = Pod(objects, objects.named("Deployment", "jxbw-router"))
    client = [
        *docker_run,
        "--rm",
        *write_secrets(router.secret_files(), tmp_path / "client"),
        f"--env=JXBW_ROUTER=https://jxbw-router.{NAMESPACE}.svc:7700",
        "--env=JXBW_TLS_CA=/etc/jxbw/router/ca.crt",
        "--env=JXBW_TOKEN_FILE=/etc/jxbw/tokens/read",
        images["JXBW_IMAGE"],
    ]
    (tmp_path / "input").mkdir()
    shutil.copy(DEPLOY.parent / "examples/molecules.jsonl", tmp_path / "input")

    with ExitStack() as cleanup:
        run("docker", "network", "create", "--internal", network)
        cleanup.callback(run, "docker", "network", "rm", network)
        servers = {}
        for owner in objects.of("StatefulSet", "Deployment"):
            for ordinal in range(owner["spec"].get("replicas", 1)):
                pod = Pod(objects, owner, ordinal)
                container = run(*docker_run, "--detach", *docker_arguments(pod, images, tmp_path)).strip()
                cleanup.callback(run, "docker", "rm", "--force", container)
                cleanup.callback(run, "docker", "logs", "--tail=20", container)
                servers[container] = pod
        run(*client, "router", "wait", "--nodes", "3", "--settled", "--timeout", "120")

        for container, pod in servers.items():
            probe = pod.container["readinessProbe"]["httpGet"]
            url = f"http://127.0.0.1:{pod.ports[probe['port']]}{probe['path']}"
            beside = ["docker", "run", "--rm", f"--network=container:{container}", images["BUILD_IMAGE"]]
            ask = [*beside, "sh", "-c", f"wget -qO /dev/null {url}; echo $?"]
            until(lambda ask=ask: run(*ask) == "0\n")

        # The second run stands for a retry, which must add nothing.
        builder = docker_arguments(Pod(objects, objects.named("Job", "jxbw-builder")), images, tmp_path)
        for _ in range(2):
            run(*docker_run, "--rm", f"--volume={tmp_path}/input:/input:ro", *builder)
        search = ["search", '{"symbol":"N","charge":1}', "--index", "records", "--ids"]
        assert run(*client, *search) == "1\n4\n"
