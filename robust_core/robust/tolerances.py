"""Every tolerance of the robust method, with its unit and its reason.

All are in scaled units, where t is in standard deviations, and an ordinary cost, decision and row are near 1.
A "share" is relative to the terms that were added to make a figure.
"""

# ---- Those that a bound rests on. Each limits how far a bound can be out.

#: In rows and reduced costs: what HiGHS may miss by. Its default of 1e-7 would show in the seventh digit.
LP_FEASIBILITY = 1e-9
#: The same, where a dual is then divided by a small probability or decides a basis.
LP_FINE = 1e-10
#: A share: a sum this small is 0. An endless range would magnify what rounding leaves of it.
CANCELLED = 1e-12
#: A share: the same, after the many steps of a vertex enumeration or in a slope from a linear program.
CANCELLED_AFTER_PIVOTS = 1e-10
#: A share: the same, for one or two operations.
LAST_DIGITS = 1e-13
#: A share: what Clarabel leaves of a net cost that is 0 at the best plan.
CONE_ROUNDING = 1e-7
#: A share: how far a plan may miss a first-stage row before it is moved.
PLAN_MISS = 1e-14
#: In rows: a miss that no move can mend is rounding up to here, as where a row is met at one point only.
UNMENDABLE_MISS = 1e-8
#: A share: how far a plan may miss a ray's corner, and how far a box of slopes is widened to stay non-empty.
EDGE_MARGIN = 1e-11
#: A share: by so much a limit on the best duals is widened, where linear programs gave its figures.
DERIVED_MARGIN = 1e-6
#: In rows: a total shortfall below this does not make a plan infeasible.
SHORTFALL = 1e-9
#: In duals, slopes and t: values this close are one.
SAME = 1e-9
#: In costs: a box whose bound is this near the best excess is closed. It keeps that bound.
BOX_CLOSED = 1e-10
#: In t: a larger value makes a linear program untrustworthy, so its box keeps the bound of its parent.
FARTHEST = 1e9
#: In decisions and rows: a limit this far away cannot bind, and would magnify the rounding in a cost of 0.
FAR_LIMIT = 1e7
#: In t: where a point at infinity is put, for a program that must list it.
HORIZON = 1e7
#: In t: a range that reaches this far is priced as if it had no end.
AS_IF_ENDLESS = 1e6
#: In costs: what HiGHS's bound on a mixed program is good to.
MIXED_PRECISION = 1e-7
#: Shares of the cost that hangs on z and of the turnover: bounds this close agree.
STAKE_PRECISION, TURNOVER_PRECISION = 3e-9, 1e-10
#: A share of the value: however large the penalties, a difference that shows here is never called rounding.
VISIBLE = 1e-7
#: In precisions: bounds that cross by more than this are withheld.
CROSSING = 1e3
#: The walk along edges gives up on a basis whose inverse has a larger entry, or that misses its easing so.
WORST_INVERSE, EASING_MISS = 1e5, 1e-7
#: In limits: each is eased by about this, to find a first basis with no ties.
EASING = 1e-6

# ---- Those that steer the search. A poor choice costs time or leaves a gap, and never a true bound.

#: The solver's relative accuracy in a master: while the gap is wide, and at the end.
ROUGH_MASTER, FINE_MASTER = 1e-8, 1e-11
#: The same, for a rule: where a narrow gap is asked for, and a wide one.
RULE_MASTERS = 1e-9, 1e-6
#: The same, while many vertices are missing.
ROUGHEST_MASTER = 1e-2
#: A relative gap: above it, a master's last digits are not worth their time, and not to blame.
WIDE_GAP = 1e-3
#: A relative gap: asked for this or less, the search goes on to the solvers' precision while that is cheap.
EXACT_GAP = 1e-4
#: A probability: the solver leaves about this much on cuts that should have none.
STRAY_PROBABILITY = 3e-8
#: A probability: a cut with more is part of the worst case.
USED_PROBABILITY = 1e-6
#: Probabilities for an outcome that is infinitely far out. The greatest that will do is the easiest to check.
FAINT = (1e-6, 1e-7, 1e-8, 1e-9)
#: In duals and decisions: an interior-point solver never comes nearer than this to 0, or to a round figure.
INTERIOR = 1e-8
#: In decisions or their costs: beside a guarantee of 0, so little is held at 0, and the 0 proven again.
DUST = 1e-5
#: A share: slopes or prices this close are taken for the same, in placing a kink or mending a line.
NEARLY = 1e-6
#: Shares by which a quadratic's curvature is raised, to cover a steep vertex that was met loosely.
LIFTS = (0.0, 1e-8, 1e-7, 1e-6, 1e-5)
#: Shares of each row that are kept back from a rule, in turn, to give its responses room for rounding.
RESERVES = (0.0, 1e-5, 1e-3)
#: In t: a point or a kink beyond this is on its way to infinity. Kinks closer than its inverse are one.
FAR_OUT = 1e3
#: In t and decisions: how far a search looks along an endless range.
REACH = 1e4
#: In costs: a decision this dear is a penalty. It is idle within the inverse of this from its bound.
PENALTY = 1e4
#: In ordinary costs: a penalty that loses the solvers' digits, and one that does not.
HUGE_PENALTY, SAFE_PENALTY = 1e10, 1e5
#: In costs and decisions: a plan this far out, with no lower bound, is on its way to infinity.
ENDLESS_PROFIT = 1e8
#: A share of the dearest dual: a column that would gain a rule less is not added to it.
IDLE_GAIN = 1e-5
#: A share of a unit: the least that a neighbour's size lends to a figure that has next to none of its own.
LEAST_UNIT = 1e-2
#: A share of the diagonal, added so that a singular system can be factorised.
STEADYING = 1e-14
#: It keeps a divisor or a logarithm off 0.
TINY = 1e-300
