"""Notes on settings that a run on one machine cannot honour."""

from agent.config.network import Config
from agent.errors import log
from agent.runtime.cautions import caution_if_plain


def caution_launch(config: Config) -> None:
    caution_if_plain(config)
    note_real_loss(config)


def note_real_loss(config: Config) -> None:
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
