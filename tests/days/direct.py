"""The product's searches, with their sums added up in memory and no network between them."""

from functools import reduce

from agent import load_config
from agent.config.planning import plan_all


def answers(day):
    """Each agent's, in the order of the config."""
    config = load_config(day)
    plans = plan_all(config)
    return answers_for([plans[index].input for index in config.order], config.spec.tolerance)


def answers_for(sites, tolerance=1e-5):
    pairs = [(site.search(tolerance), site) for site in sites]
    while True:
        parts = [search.contribution(site) for search, site in pairs]
        order = pairs[0][0].total_of(reduce(lambda first, second: first.combined(second), parts))
        found = [search.use(site, order) for search, site in pairs]
        if found[0]:
            return found
        for search, _ in pairs:
            search.task.run()
