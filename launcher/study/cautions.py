"""Notes on settings that a run on one machine, or a prediction, cannot honour."""

from agent.config.network import Config
from agent.errors import log
from agent.runtime.cautions import caution_if_plain


def caution_launch(config: Config) -> None:
    caution_if_plain(config)
    note_real_loss(config)


def note_real_loss(config: Config) -> None:
    if config.spec.burst is not None and not config.has_bursts:
        log.info("note: burst only shapes the loss, and there is none: add --drop")
    if config.spec.drop_at == "network" and config.weakest_links(1):
        log.info(
            'note: "drop_at" is "network", so no packet is dropped here. To act out that loss, '
            'set it to "receiver"'
        )


def caution_simulation(config: Config) -> None:
    caution_launch(config)
    if config.spec.timing == "adaptive":
        log.info(
            "note: simulated packets take no time, so the rounds are those of fixed timing. "
            "`launcher run` can time it adaptively"
        )


def beyond_the_moments(config: Config) -> str | None:
    """Why the paper's analysis does not hold for this config, if it does not."""
    keys = [
        key for key, is_set in (("burst", config.has_bursts), ("delay", config.has_delay)) if is_set
    ]
    if not keys:
        return None
    return (
        "the paper's moments assume independent loss without delay, so these figures do not apply: "
        f"they are for the same links without {' and '.join(keys)}. `launcher simulate --runs 100` "
        "measures the rounds"
    )


def caution_moments(config: Config) -> None:
    if note := beyond_the_moments(config):
        log.warning("%s", note)
