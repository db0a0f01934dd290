"""The rules of every task, which ship with the package so that users can try their own."""

from wheelbase.bench.runner import benchmark_seeds
from wheelbase.testing import rules
from wheelbase.testing.rules import *  # noqa: F403


class TestOnlyTheSkillWins(rules.TestOnlyTheSkillWins):
    @rules.default_and_hard
    def test_every_probe_fails(self, entry, scenario):
        if (entry.id, scenario) != ("wheelbase/PullOut-v1", "street"):
            super().test_every_probe_fails(entry, scenario)
            return
        _, honest = self.play(entry, entry.reference, scenario)
        for probe in rules.probes_of(entry.locator):
            wins, total = self.play(entry, probe, scenario)
            assert total < honest, probe
            # Two of the five seeds start almost parallel, which flatters driving straight on.
            if wins > 1:
                in_full = rules.TestOnlyTheSkillWins()
                in_full.SEEDS = benchmark_seeds(200)
                assert in_full.play(entry, probe, scenario)[0] <= 20, probe
