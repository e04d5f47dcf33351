import os

import pytest

from clockwright.flow import cores


@pytest.mark.parametrize(
    ("quotas", "wanted"),
    [
        ({}, 8),
        ({"": "max 100000"}, 8),
        ({"": "150000 100000"}, 2),
        ({"": "1000 100000"}, 1),
        ({"": "1600000 100000"}, 8),
        ({"jobs": "300000 100000", "jobs/mine": "max 100000", "jobs/other": "100000 100000"}, 3),
        ({"jobs/mine": "garbled"}, 8),
    ],
)
def test_the_tightest_quota_at_or_above_our_group_limits_the_cores(tmp_path, monkeypatch, quotas, wanted):
    for group, quota in quotas.items():
        (tmp_path / group).mkdir(parents=True, exist_ok=True)
        (tmp_path / group / "cpu.max").write_text(quota + "\n")
    (tmp_path / "membership").write_text("1:cpu:/elsewhere\n0::/jobs/mine\n")
    monkeypatch.setattr(cores, "_GROUPS", tmp_path)
    monkeypatch.setattr(cores, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    assert cores.usable_cores() == wanted
