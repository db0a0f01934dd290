"""An order of elimination that keeps the factor of a drive's equations sparse.

SuperLU's own minimum-degree ordering takes time that grows with the square of a pole's sightings.
So the poses inside each short run go first, and it orders only what is left.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wheelbase.baselines.smoothing.survey import NO_POLE, Survey
from wheelbase.compiled.records import Ints

_RUN = 12  # poses, of which the first joins the run to the one before


def elimination_order(survey: Survey) -> Ints:
    """Of the unknowns: three for each pose, and then two for each pole."""
    poses, poles = len(survey.poses), len(survey.poles)
    joints = np.arange(0, poses, _RUN)
    used = survey.labels != NO_POLE
    runs = np.arange(len(joints))
    # Eliminating a run ties together the joints at its ends and all the poles that it saw.
    owners = np.concatenate([runs, runs[:-1], survey.nodes[used] // _RUN])
    members = np.concatenate([runs, runs[1:], len(joints) + survey.labels[used]])
    size = len(joints) + poles
    ties = sparse.csr_array((np.ones(len(owners)), (owners, members)), (len(joints), size))
    graph = (ties.T @ ties + sparse.eye_array(size)).tocsc()
    options = {"SymmetricMode": True}
    ranks = splu(graph, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).perm_c

    pose_ranks = np.full(poses, -1)
    pose_ranks[joints] = ranks[: len(joints)]
    return np.argsort(
        np.append(np.repeat(pose_ranks, 3), np.repeat(ranks[len(joints) :], 2)), kind="stable"
    )
