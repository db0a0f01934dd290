"""SEVA3D's pull-out automaton, without each of its stages."""

from wheelbase.baselines.seva.pull_out import SevaPullOut, State

TASK = "PullOut"
SCENARIOS = ("street",)


class NoPreparing(SevaPullOut):
    def to_reverse(self):
        return 0.0


class OneMove(SevaPullOut):
    def try_again(self):
        self._done = True
        return State.STOPPED


class FirstHeading(SevaPullOut):
    def reset(self, seed=None):
        super().reset(seed)
        self.street.turn = lambda angle: None


class NoReturning(SevaPullOut):
    def decide(self):
        command = super().decide()
        return (0.0, 0.0) if self.state is State.RETURNING else command


STAGES = {
    "Preparing pull out": NoPreparing,
    "A second move": OneMove,
    "Finding the street's heading": FirstHeading,
    "Returning": NoReturning,
}
