"""Configs that the launcher makes: example networks, and the text of any."""
