"""Rendered Kubernetes objects, and what a kubelet would make of their containers."""

import re
from dataclasses import dataclass

import yaml
from shell import DEPLOY, run

NAMESPACE = "jxbw"


def render(*directories):
    """The objects of some kustomizations, with the Secrets that they need."""
    texts = [run("kubectl", "kustomize", DEPLOY / "kubernetes" / directory) for directory in directories]
    texts.append(run(DEPLOY / "kubernetes/secrets", NAMESPACE))
    return Objects(item for text in texts for item in yaml.safe_load_all(text))


class Objects(list):
    def of(self, *kinds):
        found = [item for item in self if item["kind"] in kinds]
        assert found, f"there is no {kinds}"
        return found

    def named(self, kind, name):
        (item,) = [item for item in self.of(kind) if item["metadata"]["name"] == name]
        return item

    def pods(self):
        return [Pod(self, owner) for owner in self.of("StatefulSet", "Deployment", "Job")]

    def selected(self, labels):
        """The kinds of pod that have these labels. There must be one."""
        pods = [pod for pod in self.pods() if labels.items() <= pod.labels.items()]
        assert pods, f"{labels} selects nothing"
        return pods


@dataclass
class Pod:
    """One pod of a workload. Each has one container."""

    objects: Objects
    owner: dict
    ordinal: int = 0

    def __post_init__(self):
        template = self.owner["spec"]["template"]
        self.name = f"{self.owner['metadata']['name']}-{self.ordinal}"
        self.metadata, self.spec = template["metadata"], template["spec"]
        self.labels = self.metadata["labels"]
        (self.container,) = self.spec["containers"]
        self.ports = {port["name"]: port["containerPort"] for port in self.container.get("ports", [])}

    def environment(self):
        fields = {
            "metadata.name": self.name,
            "metadata.namespace": NAMESPACE,
            "metadata.labels['topology.kubernetes.io/zone']": "",
            "metadata.labels['batch.kubernetes.io/controller-uid']": "0b8f6c1e-52d4-4a7e-9a57-3f0c6d1e2b90",
        }
        variables = {}
        for source in self.container.get("envFrom", []):
            variables |= self.objects.named("ConfigMap", source["configMapRef"]["name"])["data"]
        for entry in self.container["env"]:
            reference = entry.get("valueFrom")
            variables[entry["name"]] = (
                fields[reference["fieldRef"]["fieldPath"]] if reference else entry["value"]
            )
        return variables

    def arguments(self):
        variables = self.environment()
        return [
            re.sub(r"\$\((\w+)\)", lambda name: variables[name[1]], word) for word in self.container["args"]
        ]

    def settings(self):
        """The values of its flags and variables, by name."""
        return self.environment() | dict(word.split("=", 1) for word in self.arguments() if "=" in word)

    def secret_files(self):
        """The mounted files' contents in base64, by path."""
        claims = self.owner["spec"].get("volumeClaimTemplates", [])
        volumes = {volume["name"]: volume for volume in self.spec["volumes"]}
        volumes |= {claim["metadata"]["name"]: claim for claim in claims}
        files = {}
        for mount in self.container["volumeMounts"]:
            if secret := volumes[mount["name"]].get("secret"):
                data = self.objects.named("Secret", secret["secretName"])["data"]
                files |= {f"{mount['mountPath']}/{key}": value for key, value in data.items()}
        return files
