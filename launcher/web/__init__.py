"""The live page and /metrics. Importing this package does not load the `web` extra."""

TOKEN_VARIABLE = "CONSENSUS_WEB_TOKEN"
