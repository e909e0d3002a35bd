"""From users' files to a config.

One module a format reads a `Draft`. `convert` chooses the module, adds the values, and prunes the
draft to a network that can run. Whatever is assumed or left out is said, through `Draft.say`.
"""
