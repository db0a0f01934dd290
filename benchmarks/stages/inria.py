"""INRIA's manoeuvre, without each of its stages."""

from wheelbase.baselines.seva.inria import Inria, State

TASK = "Parking"
WHOLE = "inria"
SCENARIOS = ("short",)


class NoPositioning(Inria):
    def first_motion(self, gap):
        return super().first_motion(gap)[0], self.seen.pose[0]


class OneMotion(Inria):
    def iterate(self, gap):
        self.state = State.CENTRING


class NoTrim(Inria):
    def trim(self, motion, t):
        return 1.0


class FirstCurb(Inria):
    def refine_curb(self):
        pass


class NoCentring(Inria):
    def centre(self, gap):
        return 0.0, 0.0


STAGES = {
    "Taking up the start position": NoPositioning,
    "Any motion after the first": OneMotion,
    "Trimming a motion to end parallel": NoTrim,
    "Measuring the curb again": FirstCurb,
    "Centring": NoCentring,
}
