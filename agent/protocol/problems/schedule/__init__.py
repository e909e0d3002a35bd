"""Schedules: the cheapest outputs over many steps, within ramps and stored energy.

The method is a primal-dual interior-point method with Mehrotra's corrector. Only the balance of
each step couples the units, so each agent eliminates its own variables, and what is left is summed.
The tree's root solves the summed system, and hands down an order for the next sum. So only one
agent's arithmetic decides anything, and platforms that differ in their last bits still agree.

assets     a unit, with its ramp and its store
site       an agent's input
timetable  its part of the answer
corridor   the limits of one unit, and a replay of its outputs against them
bound      the exact lower bound that any prices give
model      one unit as variables and equations
interior   one unit's part in the iteration
forms      how a message's fields travel and combine
messages   the orders, and the reports that answer them
planner    one unit's way through a search
member     what an agent does with each order
scales     what counts as small
steering   the root's part in the iteration
conductor  which runs the root orders, and its verdict
search     how all this rides on tree sums
threads    BLAS's threads

NumPy and SciPy are loaded with `search`, and only by agents that plan.
"""
