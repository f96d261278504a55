"""The alert rules. test_compose.py checks that servers export the metrics that they name."""

import yaml
from shell import DEPLOY, run

RULES, TESTS = DEPLOY / "prometheus/alerts.yaml", DEPLOY / "prometheus/alerts_test.yaml"


def test_promtool():
    run("promtool", "check", "rules", "--lint-fatal", RULES)
    run("promtool", "test", "rules", TESTS)


def test_every_alert_is_seen_to_fire():
    alerts = {
        rule["alert"] for group in yaml.safe_load(RULES.read_text())["groups"] for rule in group["rules"]
    }
    checks = [
        check for test in yaml.safe_load(TESTS.read_text())["tests"] for check in test["alert_rule_test"]
    ]
    assert {check["alertname"] for check in checks if check.get("exp_alerts")} == alerts
