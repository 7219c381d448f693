"""Newton's method for any steady state, and the refinement of its mesh.

It solves the problem's equations together with <normal, state - guess> = 0. That system is regular
at a fold of the norm too, if the normal is near the branch's tangent.
"""

import math
from itertools import islice
from typing import Any

from parnlcme.errors import ConvergenceError
from parnlcme.steady.problem import Problem, S, Solution, Vector

CONVERGED = 3e-8  # the error after a step of this length is about its square, which is rounding
# From a guess inside its basin Newton's method needs three to five steps, and each new mesh halves
# the rough panels. So these caps only end what would not converge.
_MAX_ITERATIONS, _MAX_REMESHES = 10, 12


def correct(problem: Problem[S, Any], guess: S, normal: Vector) -> Solution[S]:
    """The solution on the hyperplane through ``guess``, on the mesh of ``guess``."""
    previous = math.inf
    for solution, change in islice(problem.newton_steps(guess, normal), _MAX_ITERATIONS):
        if change < CONVERGED:
            return solution
        if not change < 2 * previous:
            break
        previous = change
    raise ConvergenceError(f"Newton's method failed near frequency {guess.frequency:.6g}")


def refine(problem: Problem[S, Any], solution: Solution[S], normal: Vector) -> Solution[S]:
    """Correct on better meshes until one resolves the state. ``normal`` has no shape."""
    for _ in range(_MAX_REMESHES):
        mesh = solution.profile.better_mesh()
        if mesh is None:
            return solution
        solution = correct(problem, solution.profile.on(mesh), normal)
    frequency = solution.profile.frequency
    raise ConvergenceError(f"no grid resolves the mode at frequency {frequency:.6g}")


def solve(problem: Problem[S, Any], guess: S, normal: Vector) -> Solution[S]:
    """Both of the above."""
    return refine(problem, correct(problem, guess, normal), normal)
