"""The least cost of a day, from HiGHS with all data in one place.

HiGHS's quadratic solver gives up on some of these, and takes no integers. So a quadratic cost is
the greatest of its tangents, which are added until they are close at the optimum.
"""

import json
import sys
from itertools import pairwise
from math import inf
from pathlib import Path
from time import perf_counter

import highspy

from tests.days import each, efficiencies, total_demand, units_of

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 1e-9,
}


def least_cost(day, one_way=False):
    """None if there is no schedule. Unless `one_way`, a store may charge and discharge at once."""
    return _Central(day, one_way).solve()


class _Central:
    def __init__(self, day, one_way):
        self.highs = highspy.Highs()
        for option in _OPTIONS.items():
            self.highs.setOptionValue(*option)
        self.steps, self.hours = day["horizon"]["steps"], day["horizon"].get("step_hours", 1)
        self.one_way, self.fixed_cost, self.squares = one_way, 0, []
        outputs = [self.unit(unit) for agent in day["agents"] for unit in units_of(agent)]
        for step, demand in enumerate(total_demand(day)):
            self.row(demand, demand, {own[step]: 1 for own in outputs})

    def solve(self):
        for _ in range(100):
            self.highs.run()
            status = self.highs.getModelStatus()
            if status == highspy.HighsModelStatus.kInfeasible:
                return None
            assert status == highspy.HighsModelStatus.kOptimal, status
            cost, x = self.highs.getObjectiveValue(), self.highs.getSolution().col_value
            loose = [(p, y, c2) for p, y, c2 in self.squares if c2 * x[p] ** 2 - x[y] > 5e-9]
            if not loose:
                return (cost + self.fixed_cost) * self.hours
            for p, y, c2 in loose:
                self.row(-c2 * x[p] ** 2, inf, {y: 1, p: -2 * c2 * x[p]})
        raise AssertionError("the tangents do not close")

    def column(self, least, most, cost=0):
        self.highs.addCol(cost, least, most, 0, [], [])
        return self.highs.getNumCol() - 1

    def row(self, least, most, weights):
        self.highs.addRow(least, most, len(weights), list(weights), list(weights.values()))

    def unit(self, unit):
        cost = unit.get("cost", {})
        least, most = (each(unit.get(key, 0), self.steps) for key in ("min", "max"))
        c2, c1, c0 = (each(cost.get(key, 0), self.steps) for key in ("c2", "c1", "c0"))
        outputs = list(map(self.column, least, most, c1))
        self.fixed_cost += sum(c0)
        for output, square in zip(outputs, c2, strict=True):
            if square:
                self.squares.append((output, self.column(0, inf, 1), square))
            if "points" in cost:
                above = self.column(-inf, inf, 1)
                for (x, y), (next_x, next_y) in pairwise(cost["points"]):
                    slope = (next_y - y) / (next_x - x)
                    self.row(y - slope * x, inf, {above: 1, output: -slope})
        if "ramp" in unit:
            ramp = unit["ramp"] * self.hours
            present = [self.column(unit["output"], unit["output"])] if "output" in unit else []
            for before, after in pairwise(present + outputs):
                self.row(-ramp, ramp, {after: 1, before: -1})
        if "storage" in unit:
            self.store(unit["storage"], outputs, max(map(abs, least + most)))
        return outputs

    def store(self, store, outputs, most):
        charging, discharging = efficiencies(store)
        level = self.column(store["level"], store["level"])
        for output in outputs:
            before, level = level, self.column(store.get("reserve", 0), store["capacity"])
            taken, given = self.column(0, most), self.column(0, most, store.get("wear", 0))
            self.row(0, 0, {output: 1, taken: 1, given: -1})
            flows = {taken: -self.hours * charging, given: self.hours / discharging}
            self.row(0, 0, {level: 1, before: -1, **flows})
            if self.one_way:
                way = self.column(0, 1)
                self.highs.changeColIntegrality(way, highspy.HighsVarType.kInteger)
                self.row(-inf, 0, {given: 1, way: -most})
                self.row(-inf, most, {taken: 1, way: most})
        self.row(store.get("final", store["level"]), inf, {level: 1})


if __name__ == "__main__":  # for the benchmark: a config's least cost, and the solver's seconds
    model = _Central(json.loads(Path(sys.argv[1]).read_text()), one_way=False)
    start = perf_counter()
    print(model.solve(), perf_counter() - start)
