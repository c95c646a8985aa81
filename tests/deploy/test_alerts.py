"""The alert rules, in promtool and against the metrics of the real binary."""

import re
import subprocess
from pathlib import Path

import pytest
import requests
import yaml

ROOT = Path(__file__).resolve().parents[2]
FILE = ROOT / "deploy/prometheus-alerts.yaml"
RULES = {rule["alert"]: rule for rule in yaml.safe_load(FILE.read_text())["groups"][0]["rules"]}
SERVER = {"job": "sketchd", "instance": "one"}


def answers(status):
    return f'sketchd_http_requests_total{{route="/v1/datasets",status="{status}",'


# For each alert: series with a value a minute, the minutes at which it is silent, and one at which it fires.
CASES = [
    ("SketchdDown", {"up{": "1x5 0 1 0x10"}, [6, 9], 12),
    ("SketchdDatasetDamaged", {'sketchd_dataset_damaged{dataset="d",': "0x5 1x5"}, [4], 7),
    ("SketchdDiskFull", {answers(200): "1+1x60", answers(507): "_x20 1x40"}, [15, 35], 21),
    ("SketchdDiskFull", {answers(507): "1x30 2x30"}, [25, 45], 33),
    ("SketchdFailing", {answers(200): "1+1x60", answers(500): "_x20 1x40"}, [15, 35], 21),
    ("SketchdOverloaded", {answers(200): "0+100x60", answers(503): "0+2x30 60+20x30"}, [28, 36], 50),
    ("SketchdSketchLagging", {'sketchd_dataset_lag_rows{dataset="d",': "9000-300x30 0x10 50x30"}, [25, 55], 65),
    (
        "SketchdOverMemoryBudget",
        {"sketchd_resident_bytes{": "9 11x5 9x5 11x20", "sketchd_memory_budget_bytes{": "10x40"},
        [5, 15],
        28,
    ),
    ("SketchdClientsStalling", {"sketchd_stalled_clients_total{": "0x5 2x25 2+1x20"}, [20], 45),
]


def promtool(*arguments, **options):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(("alert", "series", "silent", "firing"), CASES)
def test_an_alert_fires_when_it_should_and_only_then(alert, series, silent, firing, tmp_path):
    labels = SERVER | ({"dataset": "d"} if any('dataset="d"' in name for name in series) else {})
    summary = re.sub(r"{{ \$labels\.(\w+) }}", lambda it: labels[it[1]], RULES[alert]["annotations"]["summary"])
    fired = {"exp_labels": labels | RULES[alert]["labels"], "exp_annotations": {"summary": summary}}
    moments = [(minute, []) for minute in silent] + [(firing, [fired])]
    test = {
        "interval": "1m",
        "input_series": [
            {"series": f'{name}job="sketchd",instance="one"}}', "values": it} for name, it in series.items()
        ],
        "alert_rule_test": [{"eval_time": f"{at}m", "alertname": alert, "exp_alerts": it} for at, it in moments],
    }
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({"rule_files": [str(FILE)], "tests": [test]}))
    promtool("test", "rules", tmp_path / "test.yaml")


def test_every_alert_is_tested_and_has_its_line_in_the_manual():
    promtool("check", "rules", FILE)
    assert {alert for alert, *_ in CASES} == set(RULES)
    assert set(re.findall(r"^\| `(Sketchd\w+)`", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)) == set(RULES)


def test_the_rules_name_only_metrics_that_the_server_has(server):
    requests.post(f"{server}/v1/datasets/watched/rows", data="x\n1\n").raise_for_status()
    metrics = requests.get(f"{server}/metrics").text
    promtool("check", "metrics", input=metrics)
    named = {name for rule in RULES.values() for name in re.findall(r"sketchd_\w+", rule["expr"])}
    assert named <= set(re.findall(r"^sketchd_\w+", metrics, re.MULTILINE))
