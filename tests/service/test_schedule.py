from qasm_optimizer.service.schedule import Schedule, Waiting, estimate_seconds, express_limit


def order(*jobs: Waiting) -> list[str]:
    schedule, entries = Schedule(), []
    for job in jobs:
        schedule.add(job)
    while (job := schedule.next(lambda key: True)) is not None:
        entries.append(job.entry)
        schedule.discard([job.entry])
    return entries


def test_a_short_job_overtakes_a_long_one_but_not_for_ever():
    assert order(Waiting("1_long", 0, 10), Waiting("2_soon", 5, 0.1), Waiting("3_late", 500, 0.1)) == [
        "2_soon",
        "1_long",
        "3_late",
    ]


def test_drops_of_one_name_keep_their_order():
    assert order(Waiting("2_a", 1, 0.1), Waiting("1_a", 0, 10), Waiting("3_b", 2, 1)) == ["3_b", "1_a", "2_a"]


def test_the_express_lane_admits_only_jobs_far_shorter_than_those_running():
    long, small = estimate_seconds(50_000, 10), estimate_seconds(500, 10)
    assert small <= express_limit([(long, 0.0)]) < long
    quick = estimate_seconds(1500, 0)
    assert express_limit([(quick, 0.01)]) < quick <= express_limit([(quick, 5.0)])
