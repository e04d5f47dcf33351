import pytest

import clockwright


def shielded(folder, **options):
    result = clockwright.run(
        "sink_list", folder, settings={"options.shielding": options}, skip=["balancing", "report"]
    )
    return result.metrics, next(
        stage["metrics"] for stage in result.metrics["stages"] if stage["id"] == "shielding"
    )


def test_the_first_tracks_buy_the_most(tmp_path):
    some, every = shielded(tmp_path, share=0.3)[1], shielded(tmp_path, share=1)[1]
    gains = [
        found["crosstalk_delay_before_ps"] - found["crosstalk_delay_after_ps"] for found in (some, every)
    ]
    assert 0.3 <= some["guarded_um"] / some["trunk_um"] < 1
    assert gains[0] / some["guarded_um"] > gains[1] / every["guarded_um"]
    assert every["crosstalk_delay_after_ps"] == pytest.approx(every["crosstalk_delay_before_ps"] / 2)


def test_the_timer_counts_the_saved_capacitance_as_far_as_it_is_trusted(tmp_path):
    bare, doubted, (trusted, found) = (
        shielded(tmp_path, share=0)[0],
        shielded(tmp_path)[0],
        shielded(tmp_path, trust=1),
    )
    assert found["cap_change_ff"] == pytest.approx(-0.25 * 0.14 * found["guarded_um"])
    assert doubted["energy_fj"] == bare["energy_fj"]
    assert trusted["energy_fj"] - bare["energy_fj"] == pytest.approx(1.2**2 * found["cap_change_ff"], rel=0.3)
