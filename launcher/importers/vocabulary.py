"""The roles that each kind of table has, and the headings that are known for them."""

import re
from collections.abc import Callable

from launcher.tabular.headings import is_status, kind_of, says_off, squeeze, without_unit
from launcher.tabular.roles import Role


def _headed(pattern: str) -> Callable[[str], bool]:
    """In any case, with any signs between the words, and with any unit in brackets."""
    return lambda heading: bool(re.fullmatch(pattern, without_unit(heading) or "?"))


_OUTPUT = "(p|pg|pi|power|output|gen|generation|cap|capacity|limit)"
_UNIT = "([mk]w)?"
_MONEY = "(eur|usd)?(per)?([mk]wh?2?h?)?"
_EXACT_MAX = _headed(f"(p[gi]?max|maxp|pnom){_UNIT}")
_OTHER_MAX = _headed(
    f"{_OUTPUT}?max(imum)?{_OUTPUT}?{_UNIT}|(capacity|cap|ratedpower|upperlimit){_UNIT}"
)
# What stands beside the limits of the output, in headings that resemble theirs.
_NO_OUTPUT = "(?!q|pnom|.*(cost|price|capital|capex|factor|ramp|time|var|reactive|charg|pu$))"
_EXACT_C1 = (
    f"((cost)?cp?1|lin(ear)?(cost|coeff?|term)?|costlin(ear)?|(marginal|variable|var)cost){_MONEY}"
)

STATUS = Role("the status", is_status, read=says_off)
ID = Role("the agent's id", lambda heading: kind_of(heading) == "id")

LIMITS = {
    "max": Role(
        "the greatest output",
        # A capacity in MWh is an energy.
        lambda cell: _EXACT_MAX(cell) or (_OTHER_MAX(cell) and not squeeze(cell).endswith("wh")),
        # A planning table's Max_Cap_MW limits what may be built, so Existing_Cap_MW rivals it.
        alike=_headed(
            f"{_NO_OUTPUT}(?!.*(?<!no)min).*"
            f"(cap|installed|existing|nameplate|rated|rating|pmax|max(imum)?{_OUTPUT}).*|[mk]w"
        ),
        exact=_EXACT_MAX,
    ),
    "min": Role(
        "the least output",
        _headed(f"{_OUTPUT}?min(imum)?{_OUTPUT}?{_UNIT}|lowerlimit{_UNIT}"),
        alike=_headed(
            f"{_NO_OUTPUT}(pg?min|.*min(imum)?(stable|load|gen|output|power|operating)).*"
        ),
        exact=_headed(f"(p[gi]?min|minp){_UNIT}"),
    ),
    "max-share": Role("the share of max that is available", _headed("pmaxpu")),
    "min-share": Role("the least output as a share of max", _headed("pminpu")),
    "demand": Role("the demand", _headed(f"(demand|load|pd|pload){_UNIT}")),
}
COSTS = {
    "c2": Role(
        "the quadratic term of the cost",
        _headed(
            f"((cost)?cp?2|quad(ratic)?(cost|coeff?|term)?|(marginal)?costquad(ratic)?){_MONEY}"
        ),
        alike=_headed(".*quadratic.*"),
        exact=bool,
    ),
    "c1": Role(
        "the cost of one unit of output",
        _headed(f"{_EXACT_C1}|(cost|price|bid|mc){_MONEY}"),
        alike=_headed("(?!.*quad)(.*(marginal|linear|var|operating|running).*(cost|price)|vom).*"),
        exact=_headed(_EXACT_C1),
    ),
    "c0": Role(
        "the constant term of the cost",
        _headed(
            "((cost)?cp?0|const(ant)?(cost|term)?|(noload|fixed)cost|cost(const(ant)?|fixed)"
            f"|noload){_MONEY}"
        ),
    ),
}
# A table may have several names for a generator or its bus. Their cells tell which fit the agents.
NAME = Role(
    "the generator's name",
    _headed("(gen|generator|unit|plant|resource|agent)?(id|no|number)?|index"),
    exact=_headed("name|(gen|generator|unit)(name|uid)"),
)
BUS = Role(
    "the generator's bus",
    _headed("(gen)?(bus|node)(id|no|number|name)?"),
    alike=_headed(".*(bus(?!iness)|node|substation).*"),
)
# By the names that PyPSA and pandapower give them. The last two serve "controllable".
OPERATION = {
    key: Role(key, _headed(squeeze(key)))
    for key in (
        *("p_nom_extendable", "committable", "controllable", "sign", "p_set"),
        *("e_sum_min", "e_sum_max", "p_mw", "scaling"),
    )
}

_AROUND = "(pos|position|loc|location|coord|coordinate|node|gps)?"
AXES = {
    axis: Role(meaning, _headed(f"{_AROUND}({headings}){_AROUND}(m|km|deg)?"))
    for axis, meaning, headings in (
        ("x", "the x coordinate", "x|easting"),
        ("y", "the y coordinate", "y|northing"),
        ("z", "the z coordinate", "z"),
        ("lat", "the latitude", "lat|latitude"),
        ("lon", "the longitude", "lon|lng|long|longitude"),
    )
}

ROLES_OF = {
    "links": ("from", "to", "probability", "status"),
    "positions": ("id", *AXES),
    "values": ("id", "value"),
    "generators": ("name", "bus", *LIMITS, *COSTS, "status", *OPERATION),
}
