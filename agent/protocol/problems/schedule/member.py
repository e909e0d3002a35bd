"""What an agent does with each order of one search."""

from fractions import Fraction
from math import fsum, inf

import numpy as np

from agent.protocol.exact.contribution import from_units, to_units
from agent.protocol.problems.schedule import messages, model
from agent.protocol.problems.schedule.bound import Spare, spares_of, worth
from agent.protocol.problems.schedule.interior import Iterate
from agent.protocol.problems.schedule.messages import Goal, Message
from agent.protocol.problems.schedule.model import Array
from agent.protocol.problems.schedule.planner import Planner
from agent.protocol.problems.schedule.site import Site
from agent.protocol.problems.schedule.timetable import Breach, Draft


class Member:
    def __init__(self, site: Site, drafts: dict[int, Draft]) -> None:
        """It adds each of its drafts to `drafts`, by name."""
        self._site, self._drafts = site, drafts
        self._steps, self._hours = site.horizon

    def report(self, order: Message) -> Message:
        """It may take a while."""
        with np.errstate(all="ignore"):  # the root sees a breakdown in the numbers
            match order:
                case messages.Survey():
                    return self._survey()
                case messages.Begin():
                    return self._begin(order)
                case messages.Predict():
                    return self._predict(order)
                case messages.Correct():
                    return self._correct(order)
                case messages.Advance():
                    return self._advance(order)
        assert isinstance(order, messages.Check)
        return self._check(order)

    def _survey(self) -> messages.Totals:
        site, shape = self._site, (-1, self._steps)
        self._planners = [Planner(unit, site.horizon) for unit in site.units]
        self._demands = site.demands()
        # What the units are to give between them.
        self._wanted = np.array(self._demands, float)
        self._goal = Goal.CHEAPEST
        corridors = [planner.corridor for planner in self._planners]
        least = np.array([corridor.least for corridor in corridors], float).reshape(shape)
        most = np.array([corridor.most for corridor in corridors], float).reshape(shape)
        reach = np.maximum(-least, most)
        pairs = zip(site.units, corridors, strict=True)
        models = [model.cheapest(unit, site.horizon, corridor) for unit, corridor in pairs]
        slopes = np.abs(np.concatenate([[], *(unit.slopes for unit in models)]))
        curvatures = np.concatenate([[], *(unit.curvatures for unit in models)])
        spares = spares_of(site)
        return messages.Totals(
            tuple(_rounded_up(spare.up) for spare in spares),
            tuple(_rounded_up(spare.down) for spare in spares),
            np.abs(self._wanted) + np.abs(np.clip(0, least, most)).sum(axis=0),
            reach.sum(axis=0),
            len(site.units),
            *_extremes(reach.max(axis=1)),
            *_extremes(slopes),
            *_extremes(curvatures),
            fsum(unit.most[unit.ways > 0].sum() for unit in models),
        )

    def _begin(self, order: messages.Begin) -> messages.State:
        if order.goal == Goal.CHEAPEST_OF_THE_NEAREST and self._goal == Goal.NEAREST:
            self._wanted = self._sum([np.array(p.replay.outputs) for p in self._planners])
            for planner in self._planners:
                planner.settle_for_the_nearest()
        self._goal = Goal(order.goal)
        for planner in self._planners:
            planner.begin(order)
        self._iterates = [planner.iterate for planner in self._planners]
        if self._goal == Goal.NEAREST:
            filler = model.imbalance(self._steps, order.room)
            self._iterates.append(Iterate(filler, order.margin, order.product, order.size))
        self._prices = np.zeros(self._steps)
        return self._state(order.wear, order.size)

    def _state(self, wear: float, size: float) -> messages.State:
        iterates, diagonal = self._iterates, np.zeros(self._steps)
        coupling = np.zeros(0)
        for iterate in iterates:
            own_diagonal, own_coupling = iterate.eliminate(wear, size)
            diagonal += own_diagonal
            if own_coupling is not None:
                triangle = own_coupling[np.tri(self._steps, dtype=bool)]
                coupling = coupling + triangle if coupling.size else triangle
        outputs = [iterate.outputs for iterate in iterates]
        paid = self._prices * self._wanted
        denials = [iterate.bound_without_costs() for iterate in iterates]
        return messages.State(
            limits=sum(iterate.point.rooms.size for iterate in iterates),
            gap=sum(iterate.gap for iterate in iterates),
            unrest=sum(iterate.unrest(size) for iterate in iterates),
            gross=sum(iterate.gross for iterate in iterates),
            flow=float(np.abs(outputs).max(initial=0)),
            imbalance=self._wanted - self._sum(outputs),
            fault=max((iterate.fault for iterate in iterates), default=0),
            overflow=max((planner.overflow() for planner in self._planners), default=0),
            denial=paid.sum() + sum(bound for bound, _ in denials),
            denial_size=np.abs(paid).sum() + sum(terms for _, terms in denials),
            diagonal=diagonal,
            coupling=coupling,
            pull=self._wanted + self._sum([iterate.pull() for iterate in iterates]),
        )

    def _predict(self, order: messages.Predict) -> messages.Trial:
        self._keep_if(order.keep)
        iterates = self._iterates
        for iterate in iterates:
            iterate.aim(order.price_step, 0)
        return messages.Trial(
            self._haste(),
            sum(float(iterate.second_order.sum()) for iterate in iterates),
            self._sum([iterate.pull_of(1) for iterate in iterates]),
            self._sum([iterate.pull_of(-iterate.second_order) for iterate in iterates]),
        )

    def _correct(self, order: messages.Correct) -> messages.Reach:
        self._price_step = order.price_step
        for iterate in self._iterates:
            iterate.aim(order.price_step, order.target - order.weight * iterate.second_order)
        return messages.Reach(self._haste())

    def _advance(self, order: messages.Advance) -> messages.State:
        self._prices = self._prices + order.length * self._price_step
        for iterate in self._iterates:
            iterate.advance(order.length)
        return self._state(order.wear, order.size)

    def _check(self, order: messages.Check) -> messages.Audit:
        self._keep_if(order.keep)
        planners, with_costs = self._planners, self._goal != Goal.NEAREST
        for planner in planners:
            planner.draft(order.decimals)
        replays = [planner.replay for planner in planners]
        every = (x for place, planner in enumerate(planners) for x in planner.breaches(place))
        breaches = [breach for breach in every if breach.amount]
        serious = tuple(breach for breach in breaches if self._size(breach) > order.slack)
        levels = tuple(tuple(float(round(x, order.decimals)) for x in r.levels) for r in replays)
        self._drafts[order.name] = Draft(tuple(r.outputs for r in replays), levels, serious)
        ups, downs = map(from_units, order.spare_up), map(from_units, order.spare_down)
        spares = list(map(Spare, ups, downs))
        bounds = [planner.bounds(order.prices, spares, with_costs) for planner in planners]
        demand = worth(order.prices.tolist(), self._demands, self._site.horizon)
        outputs = self._sum([np.array(replay.outputs) for replay in replays])
        return messages.Audit(
            imbalance=np.array(self._demands, float) - outputs,
            breaches=self._by_step(serious),
            worst_breach=max(map(self._size, breaches), default=0),
            cost=_rounded_up(sum(replay.cost for replay in replays)),
            gross=to_units(sum(replay.gross for replay in replays)),
            bound=to_units(demand + sum(at_prices for at_prices, _ in bounds)),
            bound_at_no_price=to_units(sum(at_none for _, at_none in bounds)),
        )

    def _size(self, breach: Breach) -> float:
        """A level counts as an energy or as an output, whichever is more."""
        return abs(breach.amount) / (min(self._hours, 1) if breach.limit == "level" else 1)

    def _by_step(self, breaches: tuple[Breach, ...]) -> Array:
        """As a shortfall: positive where more output or more energy is needed."""
        amounts = np.zeros(self._steps)
        for _, step, limit, amount in breaches:
            amounts[step] += amount if limit == "ramp" else -amount / self._hours
        return amounts

    def _keep_if(self, is_best: int) -> None:
        if is_best:
            for planner in self._planners:
                planner.keep()

    def _haste(self) -> float:
        return max((iterate.haste for iterate in self._iterates), default=0)

    def _sum(self, lists: list[Array]) -> Array:
        return sum(lists, np.zeros(self._steps))


def _rounded_up(number: Fraction | int) -> int:
    return -to_units(-number)


def _extremes(sizes: Array) -> tuple[float, float]:
    """The least that is not 0, and the greatest."""
    return float(sizes[sizes > 0].min(initial=inf)), float(sizes.max(initial=0))
